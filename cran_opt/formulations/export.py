"""The discrete problem as a file for other solvers. Variables are named by number, so no label enters the file."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

from pyomo.common.log import LoggingIntercept
from pyomo.core import minimize
from pyomo.repn.plugins.nl_writer import NLWriter

from cran_opt.formulations.milp import TableMilp
from cran_opt.formulations.minlp import MINLP_FORMS
from cran_opt.messages import InputError, checks_keywords, notice, option, show, unknown
from cran_opt.network import Instance
from cran_opt.system.atomic import replacing

EXPORT_FORMAT = 1
_COMMENT = {".lp": "\\", ".mps": "*"}


@checks_keywords
def export(
    instance: Instance, path: str | os.PathLike[str], *, form: str | None = None, minimise: bool = False
) -> None:
    """Write the discrete problem for another solver. Its maximum is the optimum of (12).

    Args:
        instance: The network.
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
    model = (MINLP_FORMS[form or "tightened"] if suffix == ".nl" else TableMilp)(instance).model
    model.name = f"cran_opt_format_{EXPORT_FORMAT}"
    if minimise:
        model.objective.expr, model.objective.sense = -model.objective.expr, minimize
    with replacing(path) as draft, LoggingIntercept(module="pyomo"):  # Pyomo warns on standard output
        if suffix == ".nl":
            _write_nonlinear(model, draft)
        else:
            _write_linear(model, draft, suffix, _legend(instance, minimise))
    if suffix == ".mps" and not minimise:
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


def _legend(instance: Instance, minimise: bool) -> list[str]:
    sense = "minimise the negated objective" if minimise else "maximise"
    return [
        f"C-RAN slicing (doi:10.1109/ACCESS.2017.2754461) as a MILP to {sense}. Everything is numbered from 0.",
        "pick(i_m_b) = 1: PRB i has rate m and b quantisation bits. A PRB with no such variable is idle.",
        *["A user goes by its first PRB, and idle(i) = 1 switches it off."] * bool(instance.open_keys),
        f"cloud(o): the cloud slice of operator o, in units of {instance.mbps_per_rate!r} Mbips.",
        f"fronthaul(o_k): its slice of the link of cell k, in units of {instance.mbps_per_load!r} Mbps.",
        *(f"rate {m} is {rate!r} bits per channel use" for m, rate in enumerate(instance.rate_set.tolist())),
    ]
