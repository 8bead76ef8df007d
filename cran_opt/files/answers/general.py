"""An answer to any model, from any source. The source gives named columns, and the model says what they mean."""

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from functools import singledispatch
from typing import Any

import numpy as np

from cran_opt.core.batch import Batch
from cran_opt.core.model import Model
from cran_opt.files.answers.slots import NO_ANSWER, Parts, only, places, slot_labels, split
from cran_opt.files.answers.sources import Reader
from cran_opt.files.answers.values import INDEX, Arrays, unpadded
from cran_opt.files.formats.headings import squeezed
from cran_opt.files.formats.labels import as_truths
from cran_opt.files.formats.source import reading
from cran_opt.files.formats.tables import Table, origin_of
from cran_opt.messages import InputError, notice, option, quoted
from cran_opt.methods.result import Result

Answers = Callable[[int, Any], Any]
"""From a slot's position in the batch and its instance. Raises InputError if it has no readable answer."""

_SOLVED = ("optimal", "feasible")


class AnswerReader(Reader):
    """A model whose answers need more care overrides the `of_` methods and `stacks`."""

    def read(self, source: Any, instance: Model) -> Any:
        if isinstance(source, Result):  # the checker has read it already, so it needs no second reading
            if (checked := source.verdict or source.rejected) is None:
                raise InputError(f"the result of {source.method} has no allocation: {source.message}")
            if isinstance(checked.allocation, instance.answer_type):
                return self.of_own(checked.allocation, instance, checked=True)
            raise InputError(f"the result of {source.method} is for another model than {instance.kind}")
        if isinstance(source, instance.answer_type) and type(source).__module__ not in ("builtins", "numpy"):
            return self.of_own(source, instance, checked=False)
        with self.opened(source) as content:
            answer = self.answer(content)
            names = list(answer.columns if isinstance(answer, Table) else answer.shapes)
            by_user = instance.row_kinds in (("user",), ("pick",))
            if INDEX in names and by_user and not any(self.plays(name, "user") for name in names):
                raise InputError(
                    "the index is out of order, so it is unclear whose each row is: add the column user, or call "
                    "sort_index() or reset_index(drop=True)"
                )
            if isinstance(answer, Table):
                return self.of_table(answer, instance)
            if answer.ours and answer.shapes.get("slot"):
                raise InputError("this holds the answers to a batch, but the instance is not one")
            return self.of_arrays(answer, instance)

    def read_batch(self, source: Any, batch: Batch) -> Answers:
        """A batch of one slot may also have a plain answer."""
        try:
            if batch.layout.stacked:
                return self._by_slot(source, batch)
        except InputError:
            with suppress(InputError):
                if len(batch) == 1 and (alone := self.read(source, batch[0])) is not None:
                    return lambda at, instance: alone
            raise
        alone = self.read(source, batch[0])
        return lambda at, instance: alone

    def _by_slot(self, source: Any, batch: Batch) -> Answers:
        in_file = isinstance(source, str | os.PathLike)
        with self.opened(source, batch.layout.column) as content:
            found = split(content, batch, self, in_file)
            parts = self._unstacked(found, batch) if isinstance(found, Arrays) else found

        def answer(at: int, instance: Model) -> Any:
            with reading(source) if in_file else nullcontext():
                if isinstance(found, Arrays):
                    return self.of_slot(parts(at), instance, found.first)
                return self.read(parts(at), instance)

        return answer

    def _unstacked(self, arrays: Arrays, batch: Batch) -> Parts:
        stacks, labels = self.stacks(arrays, batch), slot_labels(arrays)
        counts = {name: len(stack) for name, stack in stacks.items()} | ({"slot": len(labels)} if labels else {})
        if len(set(counts.values())) > 1:
            raise InputError(f"the arrays differ in their number of slots: {counts}")
        place = places(batch, max(counts.values()), labels or None)
        status = arrays.texts("status") if labels and arrays.ours and "status" in arrays.shapes else []

        def part(at: int) -> dict[str, Any]:
            if status and status[only(place[at])] not in _SOLVED:
                raise InputError(NO_ANSWER)
            return {name: stack[only(place[at])] for name, stack in stacks.items()}

        return part

    def of_own(self, answer: Any, instance: Any, *, checked: bool) -> Any:
        return answer

    def of_table(self, table: Table, instance: Any) -> Any:
        """A row with none of the model's columns is how a saved result says that it picks nothing, or failed."""
        statuses = {*table.columns["status"].cells} if "status" in table.columns else set()
        saved = bool(statuses) and statuses <= {*_SOLVED, "infeasible", "no_solution"}
        names = [name for name in instance.answer_columns if name in table.columns]
        names = [name for name in names if not saved or name not in ("slot", "method", "status", "objective")]
        filled = np.any([np.array(table.columns[name].cells, object) != "" for name in names], axis=0)
        if not filled.any() and not statuses <= {*_SOLVED}:
            raise InputError("this result has no allocation")
        if table.ignored and self.keywords.get("log_names") is None and not saved:
            notice(f"these columns of the answer are ignored: {quoted(table.ignored, 40)}")
        table = table.rows(np.flatnonzero(filled))
        columns: dict[str, Any] = {"status": table.columns["status"].cells} if saved else {}
        for name in names:
            if name in instance.answer_labels:
                labels = table.labels(name)
                columns[name] = [labels.texts[at] for at in labels.index]
            elif table.lines.size and (truths := as_truths(table.columns[name].cells)) is not None:
                columns[name] = truths.tolist()
            else:
                columns[name] = table.numbers(name)[0].tolist()
        return instance.read_answer(columns)

    def of_arrays(self, arrays: Arrays, instance: Any) -> Any:
        return instance.read_answer(self._columns(arrays, stacked=False))

    def stacks(self, arrays: Arrays, batch: Batch) -> dict[str, Any]:
        """The arrays of a batch's answers, each with the slots on its first axis."""
        return self._columns(arrays, stacked=True)

    def of_slot(self, parts: dict[str, Any], instance: Any, first: int) -> Any:
        """From one slot's part of each of the `stacks`. Their file counts from `first`."""
        return self.read({name: unpadded(part) for name, part in parts.items()}, instance)

    def _columns(self, arrays: Arrays, *, stacked: bool) -> dict[str, Any]:
        columns = {}
        names = {role: found.name for role in self.needs[0] if (found := self.find(role, arrays))}
        for role, name in ({name: name for name in self.extras if name in arrays.shapes} | names).items():
            values = arrays.read(name) if arrays.held is None else arrays.held[name]
            if arrays.held is None and role in ("user", "cell"):  # as a table does, a file of arrays holds names
                values = np.where(values == values, values.astype(str).astype(object), np.nan)
            values = values.squeeze() if arrays.first and not stacked else values  # MATLAB has no flat arrays
            values = values if isinstance(values, list) else np.atleast_1d(values).tolist()
            columns[role] = unpadded(values) if arrays.ours and not stacked else values
        if arrays.first and not arrays.ours:
            notice("numbers of rows, users and PRBs count from 0, also in a .mat file")
        return columns


def batch_answers(source: Any, batch: Batch, keywords: Mapping[str, Any]) -> Answers:
    """A log that holds its own answers is read by the names that the user gave its columns for the batch."""
    own = batch.layout.origin is not None and batch.layout.origin == origin_of(source)
    log_names = batch.layout.names if own else None
    return reader_for(batch.sample(), {**keywords, "log_names": log_names}).read_batch(source, batch)


@singledispatch
def reader_for(instance: Model, keywords: Mapping[str, Any]) -> AnswerReader:
    """The keyword `log_names` has the names that the user gave to the columns of a log that holds its answers."""
    for key in ("first_mcs", "mcs_index", "axes"):
        if keywords.get(key) is not None:
            raise InputError(f"{option(key)} does not apply to the answers of the model {instance.kind}")
    columns, keys = instance.answer_columns, instance.answer_keys
    roles = {key: (squeezed(key),) for key in keys} | {name: aliases for name, aliases in columns.items() if aliases}
    extras = [name for name in (*columns, "status") if name not in roles]
    method = {} if "method" in columns else {"method": ("method",)}
    shared = {role: name for role, name in (keywords.get("log_names") or {}).items() if role in roles}
    keywords = {**keywords, "names": shared | dict(keywords.get("names") or {})}
    return AnswerReader(keywords, roles | method, [list(roles)], keys, extras)
