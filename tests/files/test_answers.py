"""An answer reads the same from a function, a file, an array, a tensor or a DataFrame."""

from collections import namedtuple
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import cran_opt
from cran_opt import Allocation, Batch, InputError, Instance

NETWORK = Instance(
    cell=[0, 0, 0, 0, 1, 1, 1, 1],
    operator=[0, 0, 1, 1] * 2,
    sinr_db=[22.2, 9.5, 17.9, 1.3, 15.4, 6.8, 24.1, -1.0],
    operators=["A", "B"],
    cell_names=["south", "north"],
    cloud_mbips=20,
    fronthaul_mbps=12,
)
DROPS = Batch(cran_opt.generate(seed=seed, cells=2, prbs=(1, 2), cloud_mbips=2, fronthaul_mbps=4) for seed in range(4))


class Tensor:
    """As PyTorch's: it gives NumPy nothing while it has a gradient, lies on a GPU, or holds bfloat16."""

    def __init__(self, values, requires_grad=False, device="cpu", bfloat16=False):
        self._values, self.shape = np.asarray(values, np.float32), np.shape(values)
        self.requires_grad, self.device, self._bfloat16 = requires_grad, device, bfloat16
        if bfloat16:
            self._values = ((self._values.view(np.uint32) + 0x8000) & 0xFFFF0000).view(np.float32)

    def detach(self):
        return Tensor(self._values, False, self.device, self._bfloat16)

    def cpu(self):
        return Tensor(self._values, self.requires_grad, "cpu", self._bfloat16)

    def tolist(self):
        return self._values.tolist()

    def __array__(self, dtype=None, copy=None):
        if self.requires_grad:
            raise RuntimeError("Can't call numpy() on Tensor that requires grad")
        if self.device != "cpu" or self._bfloat16:
            raise TypeError("can't convert this tensor to numpy")
        return self._values


class Polars:
    """As its DataFrame: columns, but no keys and no index."""

    def __init__(self, frame):
        self._frame, self.columns = frame, list(frame.columns)

    def __getitem__(self, name):
        return SimpleNamespace(to_numpy=self._frame[name].to_numpy)


@pytest.fixture(scope="module")
def best():
    return cran_opt.solve(NETWORK)


@pytest.fixture(scope="module")
def optima():
    return cran_opt.solve_batch(DROPS, jobs=1)


def pair(best, change):
    return change(best.rate), change(best.bits)


def shuffled(best):
    return cran_opt.to_frame(best).sort_values("sinr_db", ascending=False)


def pivots(best):
    frame = shuffled(best).assign(prb=lambda rows: rows.prb % 4)
    return {key: frame.pivot(index="cell", columns="prb", values=key) for key in ("rate", "bits")}


FORMS = {
    "float32": lambda best: pair(best, np.float32),
    "float16": lambda best: pair(best, np.float16),
    "rounded": lambda best: pair(best, lambda values: values.round(3)),
    "float32 allocation": lambda best: Allocation(*pair(best, np.float32)),
    "float32 slices": lambda best: {key: np.float32(values) for key, values in vars(best.allocation).items()},
    "float32 frame": lambda best: shuffled(best).pipe(lambda f: f.astype(dict.fromkeys(f.select_dtypes(float), "f4"))),
    "one row": lambda best: pair(best, lambda values: values[None]),
    "cell, PRB": lambda best: pair(best, lambda values: values.reshape(2, 4)),
    "1, cell, PRB": lambda best: pair(best, lambda values: values.reshape(1, 2, 4)),
    "tensors": lambda best: pair(best, Tensor),
    "with a gradient": lambda best: pair(best, lambda values: Tensor(values[None], True, "cuda")),
    "bfloat16": lambda best: pair(best, lambda values: Tensor(values, bfloat16=True)),
    "one tensor": lambda best: Tensor([best.rate, best.bits], True),
    "lists of tensors": lambda best: pair(best, lambda values: [Tensor(value, True) for value in values]),
    "named tuple": lambda best: namedtuple("Answer", "bits rate")(best.bits, best.rate),
    "mcs": lambda best: {"mcs": np.searchsorted(NETWORK.rate_set, best.rate), "bits": best.bits},
    "shuffled frame": shuffled,
    "index of labels": lambda best: shuffled(best).set_index(["cell", "prb"])[["rate", "bits"]],
    "series": lambda best: [shuffled(best).set_index("prb")[key] for key in ("rate", "bits")],
    "pivot tables": pivots,
    "columns": lambda best: shuffled(best)[["prb", "cell", "rate", "bits"]].to_dict("list"),
    "all columns": lambda best: shuffled(best).to_dict("list"),
    "records": lambda best: shuffled(best).to_dict("records"),
    "record array": lambda best: shuffled(best)[["prb", "rate", "bits"]].to_records(index=False),
    "polars": lambda best: Polars(shuffled(best)),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_optimum_in_any_form_has_no_gap(form, best):
    answer = FORMS[form](best)
    check, result = cran_opt.check(NETWORK, answer, optima=best), cran_opt.solve(NETWORK, lambda _: answer)
    assert (check.feasible, check.gap) == (True, 0)
    assert (result.rate.tolist(), result.bits.tolist()) == (best.rate.tolist(), best.bits.tolist())


def test_single_precision_in_a_table_file_and_labels_in_an_array_file(best, tmp_path):
    FORMS["float32 frame"](best).to_csv(tmp_path / "mine.csv")
    np.savez(tmp_path / "mine.npz", **FORMS["columns"](best))
    for name in ("mine.csv", "mine.npz"):
        check = cran_opt.check(NETWORK, tmp_path / name, optima=best)
        assert (check.feasible, check.gap) == (True, 0)


def test_rows_are_matched_by_user(best):
    named = NETWORK.replace(user=range(8), user_names=list("abcdefgh"))
    rows = pd.DataFrame({"user": list("abcdefgh"), "rate": best.rate, "bits": best.bits})[::-1]
    assert cran_opt.load_allocation(rows, named).rate.tolist() == best.rate.tolist()


def test_rounding_does_not_excuse_a_real_fault(best):
    off = cran_opt.check(NETWORK, (np.float32(best.rate - 1e-4), best.bits), optima=best)
    assert [violation.constraint for violation in off.violations].count("17g") == 8
    thin = vars(best.allocation) | {"cloud_mbips": np.float32(best.allocation.cloud_mbips - 1e-4)}
    assert {violation.constraint for violation in cran_opt.check(NETWORK, thin, optima=best).violations} == {"17b"}


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda best: shuffled(best)[["rate", "bits"]], "not in the order of their index"),
        (lambda best: shuffled(best)[["cell", "rate", "bits"]], "not in the order of their index"),
        (lambda best: (shuffled(best).rate, shuffled(best).bits), "not in the order of their index"),
        (lambda best: (shuffled(best).rate, cran_opt.to_frame(best).bits), "different indexes"),
        (lambda best: np.column_stack([best.rate, best.bits]), r"one array of shape \(8, 2\)"),
        (lambda best: Tensor(best.rate, True), r"one array of shape \(8,\)"),
        (lambda best: {"cell": ["north", "south"], "rate": np.ones((2, 4)), "bits": np.ones((2, 4))}, "cannot label"),
    ],
)
def test_an_ambiguous_answer_is_refused_with_the_cause(answer, cause, best):
    with pytest.raises(InputError, match=cause):
        cran_opt.check(NETWORK, answer(best))


def stacks(optima, change):
    return tuple(change(np.array([getattr(result, key) for result in optima])) for key in ("rate", "bits"))


@pytest.mark.parametrize(
    "form",
    [
        lambda optima: stacks(optima, lambda values: Tensor(values.reshape(4, 2, 3), True)),
        lambda optima: list(stacks(optima, np.float32)),
        lambda optima: [pair(result, Tensor) for result in optima],
        lambda optima: optima[::-1],
        lambda optima: optima.to_dict(),
        lambda optima: cran_opt.to_frame(optima, "prb").sample(frac=1, random_state=0),
        lambda optima: Polars(cran_opt.to_frame(optima, "prb")[::-1]),
        lambda optima: cran_opt.to_frame(optima, "prb")[::-1].to_dict("list"),
        lambda optima: cran_opt.to_frame(optima, "prb")[::-1].to_dict("records"),
        lambda optima: dict(zip(("rate", "bits"), stacks(optima[::-1], np.array), strict=True), slot=[3, 2, 1, 0]),
    ],
)
def test_the_optima_of_a_batch_in_any_form_have_no_gap(form, optima):
    for batch in (DROPS, DROPS[1:]):
        assert cran_opt.check_batch(batch, form(optima), optima=optima).gap.tolist() == [0] * len(batch)


def test_labels_beside_stacks_are_not_dropped(optima):
    rate, bits = stacks(optima, np.array)
    with pytest.raises(InputError, match="'prb' cannot label rate"):
        cran_opt.check_batch(DROPS, {"rate": rate, "bits": bits, "prb": [5, 4, 3, 2, 1, 0]})


def test_slots_that_are_labelled_in_single_precision_find_their_answers(tmp_path):
    slot = np.array([0, 0.1, 0.2], np.float32)
    np.savez(tmp_path / "drops.npz", sinr_db=np.array([5.0, 12, 20]).repeat(2).reshape(3, 1, 2), slot=slot)
    batch = cran_opt.load_batch(tmp_path / "drops.npz", slot="slot", cloud_mbips=5, fronthaul_mbps=10)
    best = cran_opt.solve_batch(batch, jobs=1)
    backwards = {key: np.array([getattr(one, key) for one in best])[::-1] for key in ("rate", "bits")}
    backwards["slot"] = slot[::-1]
    np.savez(tmp_path / "answers.npz", **backwards)
    for answers in (backwards, tmp_path / "answers.npz"):
        assert cran_opt.check_batch(batch, answers, optima=best).gap.tolist() == [0, 0, 0]


def test_a_batch_result_is_matched_by_slot(optima):
    with pytest.raises(InputError, match="for the slots 0, 1, but the batch has 2, 3"):
        cran_opt.check_batch(DROPS[2:], optima[:2])
    rows = cran_opt.check_batch(DROPS[1:3], optima[:2], jobs=1).rows
    assert [(row["gap"], row["message"]) for row in rows] == [(0, ""), (None, "there is no answer")]
    assert cran_opt.check_batch(list(DROPS[2:]), optima[2:], jobs=1).gap.tolist() == [0, 0]
