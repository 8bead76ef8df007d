"""A model that the package knows nothing of. It has only what `Model` requires, and is no dataclass."""

import numpy as np

from cran_opt.core.choices import Choices, use_of
from cran_opt.core.constraints import Constraint
from cran_opt.core.labels import Label
from cran_opt.core.model import Model
from cran_opt.core.verdict import Verdict


class Knapsack(Model):
    kind, answer_type, answer_keys = "knapsack", np.ndarray, ("taken",)

    def __init__(self, worth, kg, most):
        self.worth, self.kg = np.array(worth, float), np.array(kg, float)
        self.constraints = (Constraint("kg", at_most=most),)

    @property
    def item_labels(self):
        return {"user": Label.numbered(np.arange(len(self.kg)))}

    def choices(self):
        item, taken = np.divmod(np.arange(2 * len(self.kg)), 2)
        use = use_of(self.limits, item, {"kg": self.kg[item] * taken})
        first = np.arange(0, len(item) + 1, 2)
        return Choices.of(first, self.worth[item] * taken, lambda solution: solution % 2, (self.limits, use))

    def verify(self, answer):
        use = self.limits.use({"kg": self.kg * answer})
        broken = tuple(self.limits.violations(use))
        return Verdict(allocation=answer, violations=broken, objective=float(self.worth @ answer), use=use)

    def read_answer(self, columns):
        return np.array(columns["taken"], int)

    def write_answer(self, verdict):
        return {"taken": verdict.allocation.tolist()}

    def describe(self):
        return f"Knapsack: {len(self.kg)} things"

    def freedom(self):
        return "The optimum takes any of the things."
