"""How fast is `exact` on constraints, choice tables and uplink slots, beside plain HiGHS on the same choices?

python -m validation.scheduling_benchmark [constraints] [uplink]
"""

import argparse
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

import cran_opt
from cran_opt.core.model import Model
from cran_opt.messages import unknown
from cran_opt.methods.contract import DEFAULT_GAP
from validation import scheduling_instances as families
from validation.record import provenance, table
from validation.timing import PEER_SECONDS, Run, apart, megabytes, require_agreement, summary, write_section

_CASES = Path(__file__).parent.parent / "tests" / "scheduling-cases"
_SLOW = 1.0  # seconds; a quicker run of HiGHS does not count toward a mean
_HEADER = "Instance", "Choices", "`exact`, s", "HiGHS, s", "Times faster"


def ours(instance: Model, gap: float = DEFAULT_GAP) -> Run:
    """The whole solve, with the listing of the choices and the check. One that is quick is the median of five."""
    cran_opt.solve(cran_opt.generate_uplink())
    results = [cran_opt.solve(instance.replace(), gap=gap, time_limit=PEER_SECONDS)]
    if results[0].seconds < _SLOW:
        results += [cran_opt.solve(instance.replace(), gap=gap) for _ in range(4)]
    last, seconds = results[-1], statistics.median(result.seconds for result in results)
    return Run(seconds, last.status == "optimal", last.objective, last.bound, megabytes())


def plain_highs(instance: Model) -> tuple[int, Run]:
    """How many choices no other beats, and the solver's own time on a ready table of those."""
    choices = instance.choices()
    choices = choices.only(choices.undominated())
    count, users, slices = len(choices.value), choices.n_users, choices.slices
    bought = np.zeros((len(slices.covers), len(choices.upper) + users))
    bought[range(len(bought)), slices.covers], bought[:, slices.pool] = -1, 1
    one_each = sparse.csr_array((np.ones(count), choices.user, np.arange(count + 1)), (count, users))
    columns = sparse.vstack([sparse.hstack([choices.use, one_each]), sparse.csr_array(bought)], format="csr")

    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = columns.shape
    lp.sense_, lp.offset_, lp.col_cost_ = highspy.ObjSense.kMaximize, choices.constant, [*choices.value, *-slices.cost]
    lp.col_lower_, lp.col_upper_ = np.zeros(lp.num_col_), [1] * count + [np.inf] * len(bought)
    lp.row_lower_, lp.row_upper_ = (np.append(side, np.ones(users)) for side in (choices.lower, choices.upper))
    lp.integrality_ = [highspy.HighsVarType.kInteger] * count + [highspy.HighsVarType.kContinuous] * len(bought)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = columns.indptr, columns.indices, columns.data
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": DEFAULT_GAP, "time_limit": PEER_SECONDS}.items():
        highs.setOptionValue(option, value)
    highs.passModel(lp)
    began = time.perf_counter()
    highs.run()
    seconds, info = min(time.perf_counter() - began, PEER_SECONDS), highs.getInfo()
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    value = instance.sign * info.objective_function_value if found else None
    proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return count, Run(seconds, proven, value, instance.sign * info.mip_dual_bound if found else None, megabytes())


def race(name: str, instance: Model) -> tuple[str, str, Run, Run, str]:
    count, peer = plain_highs(instance)
    runs = {"exact": ours(instance), "HiGHS": peer}
    require_agreement(instance, runs, "exact", ["HiGHS"])
    ratio = peer.seconds / runs["exact"].seconds
    row = name, f"{count:,}", runs["exact"], peer, f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.2g}"
    print(*row, flush=True)
    return row


def from_a_file(path: Path) -> tuple[float, float, Run]:
    """The seconds to read a table and to price it, which a wide gap leaves at that, and then the whole solve."""
    cran_opt.solve(families.long_table(0, 1000))
    began = time.perf_counter()
    instance = cran_opt.load(path, model="choices", constraints=families.long_limits(int(path.stem)))
    read, priced = time.perf_counter() - began, cran_opt.solve(instance, gap=0.5).seconds
    return read, priced, ours(instance)


def long_tables() -> Iterator[tuple[object, ...]]:
    import pandas as pd

    with tempfile.TemporaryDirectory() as folder:
        for rows in (100_000, 1_000_000):
            path = Path(folder) / f"{rows}.csv"
            pd.DataFrame(dict(families.long_table(0, rows).columns)).to_csv(path, index=False)
            read, priced, run = apart(from_a_file, path)
            yield f"{rows:,}", f"{read:.2g}", f"{priced:.2g}", run, f"{run.megabytes:.0f}"


def constraints() -> list[str]:
    named = families.CONSTRAINED | families.UNSTRUCTURED
    rows = [race(f"{name}, seed {seed}", family(seed)) for name, family in named.items() for seed in (0, 1)]
    return [
        "The instances are those of `validation/scheduling_instances.py`. The first three kinds have the paper's 210 "
        "PRBs, and the last two are tables with no structure. Our time is the whole solve, with the listing of the "
        "choices and the check. That of HiGHS is the solver's alone, on a ready table of the choices that no other "
        f"beats. Both run to a gap of {DEFAULT_GAP:g}. A star marks a run that was stopped unproven, and counts as "
        f"{PEER_SECONDS:g} s.",
        table(_HEADER, rows),
        "A long table has users of 100 rows each, in cells of 10 users under one cloud. It is read from a CSV file. "
        "Its limits grow with its rows, and the LP that prices them takes more than ten times as long for ten times "
        "as many. The memory is the peak of the whole process.",
        table(("Rows", "Reading, s", "Pricing, s", "Proving, s", "Peak MB"), long_tables()),
    ]


def uplink() -> list[str]:
    slots = {f"`{path.stem}`": cran_opt.load(path) for path in sorted(_CASES.glob("uplink-*.json"))}
    slots |= {f"{name}, seed 0": family(0) for name, family in families.SLOTS.items()}
    rows = [race(name, slot) for name, slot in slots.items() if "infeasible" not in name]
    counted = [row for row in rows if row[3].seconds > _SLOW and "pools" not in row[0]]
    one_cell = [race(f"one cell, seed {seed}", families.ONE_CELL(seed)) for seed in range(10)]
    means = [
        summary(label, (peer.seconds / run.seconds for _, _, run, peer, _ in group))
        for label, group in (
            ("HiGHS needs over a second, pools aside", counted),
            ("One cell of 273 PRBs and 32 users", one_cell),
        )
    ]
    cities = []
    for cells in (6, 57):
        rough, fine = (apart(ours, families.city(0, cells), gap) for gap in (1e-4, DEFAULT_GAP))
        cities.append((cells, rough, fine, f"{fine.megabytes:.0f}"))
    return [
        "The method is that of the section above. The named slots are in `tests/scheduling-cases/`, and the seeded "
        "ones come from `validation/scheduling_instances.py`.",
        table(("Times faster", "Slots", "Geometric mean", "Worst", "Best"), means),
        table(_HEADER, rows),
        "A city has cells of 273 PRBs and 16 users under one cloud.",
        table(("Cells", "To a gap of 1e-4, s", "To 1e-6, s", "Peak MB"), cities),
    ]


PARTS = {"constraints": ("## Constraints and choice tables", constraints), "uplink": ("## Uplink slots", uplink)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"some of {', '.join(PARTS)} (default: both)")
    parts = parser.parse_args().parts or PARTS
    if strange := set(parts) - PARTS.keys():
        parser.error(str(unknown("part", min(strange), PARTS)))
    for part in parts:
        heading, measure = PARTS[part]
        write_section(heading, [provenance(f"python -m validation.scheduling_benchmark {part}"), *measure()])


if __name__ == "__main__":
    main()
