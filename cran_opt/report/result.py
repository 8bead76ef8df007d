"""The wording of one result, and the parts that every report shares."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from cran_opt.core.labels import by_name
from cran_opt.core.model import Model
from cran_opt.core.verdict import Verdict
from cran_opt.core.views import SUM_RATE, Section
from cran_opt.messages import amount, percent
from cran_opt.methods.batch_result import NO_INSTANCE
from cran_opt.methods.result import Result
from cran_opt.network.views import span
from cran_opt.report.page import Page
from cran_opt.verdicts.evidence import name_of
from cran_opt.verdicts.limit_use import MOST_LIMITS, telling_limits

MOST_ROWS = 20


def values_of(instance: Model, answers: Sequence[Result | Verdict]) -> dict[str, list[str]]:
    """The columns that say what answers are worth: one, if the objective is the sum rate or there are no rates."""
    rates = [one.sum_rate_mbps for one in answers]
    columns = {SUM_RATE: [amount(rate, 3) for rate in rates]} if any(rate is not None for rate in rates) else {}
    return columns | {instance.objective_name: [amount(one.objective) for one in answers]}


def write_result(page: Page, result: Result) -> None:
    instance, solver = result.instance, f" on {result.solver}" if result.solver else ""
    page.heading(f"{result.method}{solver}: {result.status} ({result.problem} problem, {result.seconds:.3f} s)")
    bound = "lower bound" if instance is not NO_INSTANCE and instance.sign < 0 else "upper bound"
    if result.verdict:
        gap = {} if result.bound is None else {bound: [amount(result.bound)], "gap to bound": [percent(result.gap)]}
        page.columns(values_of(instance, [result]) | gap)
    elif result.bound is not None:
        page.text(f"Proven {bound}: {amount(result.bound)}")
    page.bullets([result.message, *result.notes])
    if instance is NO_INSTANCE:
        return
    page.heading(instance.describe())
    if result.bound is not None and result.problem == "discrete":
        page.text(instance.freedom())
    if result.verdict:
        write_sections(page, instance.sections(result.verdict))
        write_limits(page, result, {}, name="used")
    if result.verdict and result.prices:
        page.heading("Shadow prices: objective gained by more capacity")
        links = span(result.prices.fronthaul)
        page.bullets([f"cloud: {result.prices.cloud:g} per Mbips", f"fronthaul links: {links} per Mbps"])


def write_instance(page: Page, instance: Model) -> None:
    page.heading(instance.describe())
    page.text(instance.freedom())
    page.bullets(str(by_name(constraint, instance.item_labels)) for constraint in instance.constraints[:MOST_LIMITS])
    page.rest(len(instance.constraints), MOST_LIMITS, "constraint")
    write_sections(page, instance.summary())


def write_sections(page: Page, sections: Iterable[Section], most: int = MOST_ROWS) -> None:
    for section in sections:
        page.heading(section.title)
        for line in section.lines:
            page.text(line)
        if section.header:
            page.table(section.header, section.rows[:most])
            page.rest(len(section.rows), most, "row")


def write_limits(page: Page, best: Result, answers: Mapping[str, Verdict], name: str = "") -> None:
    """What the `answers` use of each limit, beside `best`, whose column has this `name`."""
    total, shown = len(best.instance.limits), telling_limits(best, list(answers.values()))
    if not total:
        return
    answers = {**answers, name or name_of(best): best.verdict} if best.verdict else answers
    columns = {label: [amount(used, 3) for used in verdict.use[shown]] for label, verdict in answers.items()}
    title = "Use of each limit"
    if best.verdict and best.certificate:
        title += ", and about what one more unit of it would gain"
        columns["price"] = [f"{price:z.4g}" for price in best.certificate.prices[shown]]
    page.heading(title)
    page.columns({"limit": list(map(best.instance.limits.name, shown))} | columns)
    if total > len(shown):
        page.text(f"These are {len(shown)} of {total:,} limits: the broken, the dearest and the tightest.")


def write_parts(page: Page, parts: Mapping[str, Sequence[Mapping[str, Any]]], what: str = "gap") -> None:
    """The parts of each label's gap."""
    gaps = {label: {part["where"]: part["gap"] for part in own} for label, own in parts.items() if own}
    places = list(dict.fromkeys(where for own in gaps.values() for where in own))
    if places:
        page.heading(f"Where the {what} is lost")
        page.columns({"lost in": places} | {key: [percent(own.get(at)) for at in places] for key, own in gaps.items()})
    if not all(part["proven"] for own in parts.values() for part in own):
        page.text("Not every step is proven, so some of a loss may belong to a row above it.")
