"""Figs. 1 to 9 of the paper with the proven optimum on them, from the study files in sweeps/paper."""

import os
import re
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from cran_opt.messages import InputError, checks_keywords, notice, tell, whole
from cran_opt.report.paper.page import write_report
from cran_opt.sweeps.engine import claimed, complete, open_pool
from cran_opt.sweeps.study import MOST_DROPS, read_study
from cran_opt.sweeps.sweep import Sweep
from cran_opt.system import atomic

STUDY_FILES = tuple(sorted((Path(__file__).parents[1] / "sweeps" / "paper").glob("*.toml")))

_DROPS = re.compile(r"^drops = (\d+)$", re.MULTILINE)


@dataclass(frozen=True, repr=False)
class Reproduction:
    """`sweeps` are by the name of their study file, such as "fig3-prbs". Each of `figures` is a PNG beside its PDF."""

    report: Path
    figures: tuple[Path, ...]
    sweeps: dict[str, Sweep]

    @property
    def ok(self) -> bool:
        return all(done.ok for done in self.sweeps.values())

    def __repr__(self) -> str:
        lines = [f"{done.study.title}: {done.verdict()}" for done in self.sweeps.values()]
        return "\n".join([*lines, f"Figures: {self.report.parent}", f"Report: {self.report}"])


@checks_keywords
def reproduce(
    out: str | os.PathLike[str], *, drops: int | None = None, jobs: int | None = None, scheduler: str | None = None
) -> Reproduction:
    """Run the paper's experiments, or what is left of them, and write the figures and report.html.

    The parameters are those of `sweep`. `drops` applies to every study that averages.
    """
    folder = Path(out)
    drops = None if drops is None else whole("drops", drops, least=1, most=MOST_DROPS)
    if (folder / "report.html").exists() and not (folder / "runs").is_dir():
        raise InputError(f"{folder} has a report.html that reproduce would overwrite; choose another folder")
    studies = {file: read_study(file, drops=None if read_study(file).drops == 1 else drops) for file in STUDY_FILES}
    sweeps = {}
    with ExitStack() as stack:
        pool = stack.enter_context(open_pool(jobs, scheduler))
        ledgers = [stack.enter_context(claimed(study, folder / "runs" / file.stem)) for file, study in studies.items()]
        for file, study in studies.items():
            _copy(file, folder / "studies" / file.name, study.drops)
        for number, (file, ledger) in enumerate(zip(studies, ledgers, strict=True), 1):
            tell(f"study {number} of {len(studies)}")
            complete(ledger, pool)
            sweeps[file.stem] = Sweep(ledger)
        pool.close()
        return Reproduction(folder / "report.html", write_report(sweeps, folder), sweeps)


def _copy(file: Path, copy: Path, drops: int) -> None:
    """Copy a study file with the drops that ran, unless that would undo the user's edits."""
    text = file.read_text(encoding="utf-8")
    if copy.is_file() and _DROPS.sub("", copy.read_text(encoding="utf-8", errors="replace")) != _DROPS.sub("", text):
        notice(f"{copy} was edited: it is kept, but reproduce runs its own version; run yours with sweep")
    else:
        atomic.write_text(copy, _DROPS.sub(f"drops = {drops}", text))
