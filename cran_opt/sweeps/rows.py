"""What a sweep stores of a result, and the result again from that. All its measures of a model are here."""

from dataclasses import replace

import numpy as np

from cran_opt.methods.result import Result
from cran_opt.network import Allocation, Instance, link
from cran_opt.network.allocation import use
from cran_opt.network.checker import Verdict, verify
from cran_opt.sweeps.runs import Run, Turn
from cran_opt.sweeps.store import Row
from cran_opt.verdicts.jobs import Job

_MEASURES = (
    "provider_profit", "operators_revenue", "operators_profit", "cloud_used_mbips", "fronthaul_used_mbps",
    "shannon_mbps", "dead_prbs",
)  # fmt: skip


def model_measures(operators: tuple[str, ...]) -> tuple[str, ...]:
    """The columns that follow the objective, the gaps and the time."""
    return (*_MEASURES, *(f"{kind}.{name}" for kind in ("rate_mbps", "profit") for name in operators))


def row_of(turn: Turn, run: Run) -> Row:
    result, instance = run.result, turn.instance
    row = {key: getattr(result, key) for key in ("status", "solver", "bound", "seconds", "message")}
    if run.refused:
        row["seconds"] = None
        if turn.job.built_in or isinstance(instance, str):  # the study was checked, so the instance is the cause
            row["status"] = "skipped"
    if not isinstance(instance, Instance):
        return row
    row |= {
        "dead_prbs": int(instance.dead.sum()),
        "shannon_mbps": float(link.capacity(instance.sinr, np.inf).sum() * instance.mbps_per_rate),
        "resolution": instance.resolution,
    }
    return row | _measured(instance, result.verdict) if result.verdict else row


def _measured(instance: Instance, verdict: Verdict) -> Row:
    used = use(instance, verdict.allocation)
    row = {
        "objective": verdict.objective,
        "sum_rate_mbps": verdict.sum_rate_mbps,
        "provider_profit": verdict.provider_profit,
        "operators_revenue": float(instance.revenue @ verdict.utility),
        "operators_profit": float(verdict.profit.sum()),
        "cloud_used_mbips": float(used.cloud_mbips.sum()),
        "fronthaul_used_mbps": float(used.fronthaul_mbps.sum()),
    }
    for o, op in enumerate(instance.operators):
        row |= {f"rate_mbps.{op.name}": float(verdict.rate_mbps[o]), f"profit.{op.name}": float(verdict.profit[o])}
    return row


def detail_of(result: Result) -> Row | None:
    if result.allocation is None:
        return None
    arrays = {key: value.tolist() for key, value in vars(result.allocation).items()}
    history = [{key: float(value) for key, value in row.items()} for row in result.history]
    return {"allocation": arrays, "history": history}


def result_of(job: Job, instance: Instance, row: Row, detail: Row | None) -> Result:
    result = replace(job.failure(row["message"], row["seconds"] or 0.0), instance=instance, bound=row.get("bound"))
    if row["status"] != "skipped":
        result = replace(result, status=row["status"], solver=row["solver"])
    if detail:
        verdict = verify(instance, Allocation(**detail["allocation"]), relaxed=result.problem == "relaxed")
        result = replace(result, verdict=verdict, history=tuple(detail["history"]))
    return result
