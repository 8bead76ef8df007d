"""The discrete problem as a file for other solvers. Variables are named by number, so no label enters the file."""

import os
import shutil
import tempfile
from functools import singledispatch
from pathlib import Path
from typing import Any

from pyomo.common.log import LoggingIntercept
from pyomo.core import minimize
from pyomo.repn.plugins.nl_writer import NLWriter

from cran_opt.core.model import Model, require_model
from cran_opt.formulations.choice_milp import ChoiceMilp
from cran_opt.formulations.milp import TableMilp
from cran_opt.formulations.minlp import MINLP_FORMS
from cran_opt.messages import InputError, checks_keywords, notice, option, show, unknown
from cran_opt.network import Instance
from cran_opt.system.atomic import replacing

EXPORT_FORMAT = 1
_COMMENT = {".lp": "\\", ".mps": "*"}


@checks_keywords
def export(instance: Model, path: str | os.PathLike[str], *, form: str | None = None, minimise: bool = False) -> None:
    """Write the discrete problem for another solver. The file's optimum is the instance's.

    Args:
        instance: An instance of any model.
        path: An .lp or .mps file for the table MILP, or an .nl file for the MINLP.
        form: The form of the MINLP: "tightened" (the default) or "printed".
        minimise: Whether to minimise the negated objective, for a solver that reads every .mps file as a minimisation.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a file name, not {show(path)}")
    suffix = Path(path).suffix.lower()
    if suffix not in (*_COMMENT, ".nl"):
        raise InputError(f"{path}: the name must end in .lp or .mps for the MILP, or in .nl for the MINLP")
    if form is not None and suffix != ".nl":
        raise InputError(f"{path}: a form applies only to the MINLP, which is written as .nl")
    if form not in (None, *MINLP_FORMS):
        raise unknown("form", form, MINLP_FORMS)
    if suffix == ".nl":
        model = MINLP_FORMS[form or "tightened"](instance).model  # type: ignore[arg-type]
    else:
        model, legend = _milp(require_model(instance))
    model.name = f"cran_opt_format_{EXPORT_FORMAT}"
    sense = "minimise" if instance.sign < 0 else "minimise the negated objective" if minimise else "maximise"
    if sense != "maximise":
        model.objective.expr, model.objective.sense = -model.objective.expr, minimize
    with replacing(path) as draft, LoggingIntercept(module="pyomo"):  # Pyomo warns on standard output
        if suffix == ".nl":
            _write_nonlinear(model, draft)
        else:
            _write_linear(model, draft, suffix, [f"A MILP to {sense}. Everything is numbered from 0.", *legend])
    if suffix == ".mps" and sense == "maximise":
        notice(
            f"{path} maximises through OBJSENSE, which CBC ignores and GLPK rejects; "
            f"for those give {option('minimise', True)}, and negate the value that they report"
        )


def _write_nonlinear(model: Any, path: Path) -> None:
    """The format has no names, so they stand in comments. Presolve is off, as it would drop variables."""
    with path.open("w", encoding="ascii", newline="") as stream:
        NLWriter().write(
            model, stream, symbolic_solver_labels=True, linear_presolve=False, export_defined_variables=False
        )


def _write_linear(model: Any, path: Path, suffix: str, legend: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder, path.open("wb") as stream:
        body = Path(folder, f"model{suffix}")
        sense = {"skip_objective_sense": model.objective.is_minimizing()} if suffix == ".mps" else {}
        model.write(str(body), io_options={"symbolic_solver_labels": True, **sense})
        stream.writelines(f"{_COMMENT[suffix]} {line}\n".encode("ascii") for line in legend)
        with body.open("rb") as written:
            shutil.copyfileobj(written, stream)


@singledispatch
def _milp(instance: Model) -> tuple[Any, list[str]]:
    """The Pyomo model, which maximises, and the legend of its names."""
    return ChoiceMilp(instance.choices()).model, [
        "pick(j) = 1: choice j is taken. In Python, instance.choices().answer(all such j, rising) is the answer.",
        "at_most(k), at_least(k): limit k, which is instance.choices().name(k), divided by a unit of its own.",
    ]


@_milp.register
def _with_the_papers_names(instance: Instance) -> tuple[Any, list[str]]:
    return TableMilp(instance).model, [
        "C-RAN slicing (doi:10.1109/ACCESS.2017.2754461). A user with several PRBs goes by its first.",
        "pick(i_m_b) = 1: PRB i has rate m and b quantisation bits. It is idle if it has none, or if idle(i) = 1.",
        f"cloud(o): the cloud slice of operator o, in units of {instance.mbps_per_rate!r} Mbips.",
        f"fronthaul(o_k): its slice of the link of cell k, in units of {instance.mbps_per_load!r} Mbps.",
        *(f"rate {m} is {rate!r} bits per channel use" for m, rate in enumerate(instance.rate_set.tolist())),
    ]
