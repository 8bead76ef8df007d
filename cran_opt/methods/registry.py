"""Every built-in method, one entry each. A method's module is imported only when it runs."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from importlib import import_module
from typing import Any

from cran_opt.core.model import Model
from cran_opt.methods.contract import Options, Outcome
from cran_opt.methods.result import Problem
from cran_opt.network import Instance, limits

Solve = Callable[[Any, Options], Outcome]


@dataclass(frozen=True)
class Method:
    """A way to solve one of the two problems.

    `source` is a module under `cran_opt` with a `solve`, or that function itself. The module may also have
    `prepare(options)`, which runs before the clock starts: it loads or compiles, and refuses a solver it cannot use.
    `joint` marks a method that optimises slices, rates and bits together for any prices.
    `settings` maps each setting to its choices, the default first. `solvers` are the tested ones, the default first.
    `most_prbs` is the number of active users, which in the paper's model are PRBs, beyond which the method refuses.
    `paper_only` marks one that rests on the paper's formulas, as every method for the relaxed problem does.
    `models` are the kinds of model that it is made for; by default it takes any.
    `special` has a test of instances, and the fields that differ for those that pass it.
    """

    name: str
    problem: Problem
    source: str | Solve
    summary: str
    _: KW_ONLY
    joint: bool = False
    solvers: tuple[str, ...] = ()
    settings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    most_prbs: int = limits.MOST_PRBS
    paper_only: bool = False
    models: tuple[str, ...] = ()
    special: tuple[Callable[[Model], bool], Mapping[str, Any]] | None = None

    def on(self, instance: Model) -> "Method":
        """The method as it runs on this instance."""
        if self.special is None or not self.special[0](instance):
            return self
        return replace(self, special=None, **self.special[1])

    @property
    def rounds(self) -> bool:
        """Whether the method rounds a relaxed solution."""
        return "relaxation" in self.settings

    def load(self, options: Options) -> Solve:
        if not isinstance(self.source, str):
            return self.source
        module = import_module(f"cran_opt.{self.source}")
        if hasattr(module, "prepare"):
            module.prepare(options)
        return module.solve


def _network(instance: Model) -> bool:
    return isinstance(instance, Instance)


def _plain_network(instance: Model) -> bool:
    return isinstance(instance, Instance) and not instance.constraints


_CONIC = ("clarabel", "ecos", "scs")
_ROUNDING = {"relaxation": ("dual", "relaxed", "conic")}

METHODS = {method.name: method for method in (
    Method("exact", "discrete", "algorithms.exact", "our fast solver, with a proof", joint=True, most_prbs=10_000_000,
           special=(_plain_network, {"source": "algorithms.slicing", "most_prbs": 500_000})),
    Method("milp", "discrete", "algorithms.generic.pyomo_process", "the exact table MILP in Pyomo", joint=True,
           solvers=("highs", "scip"), settings={"choices": ("undominated", "all")}, most_prbs=1_000_000,
           special=(_network, {"most_prbs": 5_000})),
    Method("minlp", "discrete", "algorithms.generic.pyomo_process", "the nonlinear model in Pyomo", joint=True,
           solvers=("scip",), settings={"form": ("tightened", "printed")}, most_prbs=80, paper_only=True),
    Method("brute", "discrete", "algorithms.brute", "enumeration", joint=True, most_prbs=16,
           special=(_plain_network, {"most_prbs": 8})),
    Method("relaxed", "relaxed", "algorithms.relaxed", "our fast solver, with a global certificate", joint=True,
           most_prbs=500_000),
    Method("conic", "relaxed", "algorithms.generic.conic", "exponential-cone steps in CVXPY", joint=True,
           solvers=_CONIC, most_prbs=10_000),
    Method("dual", "relaxed", "algorithms.paper.dual", "the paper's Algorithm 2 over Algorithm 1",
           settings={"step": ("adaptive", "printed"), "gradient": ("multipliers", "differences")}, most_prbs=20_000),
    Method("round-ir", "discrete", "algorithms.paper.round_ir", "the paper's iterative rounding",
           settings=_ROUNDING, paper_only=True, most_prbs=5_000),
    Method("round-ra", "discrete", "algorithms.paper.round_ra", "the paper's one-time rounding and adjusting",
           settings=_ROUNDING, paper_only=True, most_prbs=20_000),
    Method("greedy-slicing", "discrete", "algorithms.paper.greedy_slicing", "the paper's Algorithm 3",
           paper_only=True, most_prbs=200_000),
    Method("greedy-uniform", "discrete", "algorithms.paper.greedy_uniform", "the paper's Algorithm 4, (43) in CVXPY",
           solvers=_CONIC, paper_only=True, most_prbs=20_000),
    Method("round-robin", "discrete", "algorithms.schedulers.round_robin", "an uplink's RBGs, dealt out in turn",
           models=("uplink",)),
    Method("proportional-fair", "discrete", "algorithms.schedulers.proportional_fair",
           "an uplink's RBGs, each to the best weighted rate", models=("uplink",)),
)}  # fmt: skip

DEFAULT_METHOD = "exact"
PROVER: dict[Problem, str] = {"discrete": "exact", "relaxed": "relaxed"}


def is_built_in(method: Method) -> bool:
    return METHODS.get(method.name) is method
