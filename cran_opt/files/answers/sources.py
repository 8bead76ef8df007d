"""The one way in for an answer. Any source becomes a Table, or Arrays that have names."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any

import numpy as np

from cran_opt.core.fields import check_format, mapping
from cran_opt.files.answers.values import INDEX, Arrays, fields_of, is_shuffled, plain, shape_of, with_indexes
from cran_opt.files.formats import headings
from cran_opt.files.formats.array_files import ArrayFile, open_arrays
from cran_opt.files.formats.documents import read_value
from cran_opt.files.formats.headings import Column, Heading, Roles
from cran_opt.files.formats.options import read_options
from cran_opt.files.formats.source import reading, suffix_of, unknown_suffix
from cran_opt.files.formats.tables import TABLE_SUFFIXES, Table, Wanted, is_table, read_table
from cran_opt.messages import InputError, notice, option, quoted, show
from cran_opt.methods.result import RESULT_FORMAT
from cran_opt.network import limits

Names = Sequence[str]

_DOCUMENTS, _ARRAYS = (".json", ".toml"), (".npz", ".mat")


class Reader:
    """Holds the keywords of `load_allocation`. The other attributes say what the model's answers consist of.

    Attributes:
        roles: The names that each column or array goes by. The role "method" tells several results apart.
        needs: An answer has a role from each of these groups.
        order: What arrays without names stand for.
        extras: Further columns or arrays, which go by no other names.
    """

    def __init__(
        self, keywords: Mapping[str, Any], roles: Roles, needs: Sequence[Names], order: Names, extras: Names = ()
    ) -> None:
        self.roles, self.needs, self.order, self.extras = roles, needs, order, extras
        self.keywords, self.options = keywords, read_options(keywords, self.roles)
        self.method = keywords.get("method")

    @contextmanager
    def opened(self, source: Any, slot_column: str | None = None) -> Iterator[Any]:
        """A Table, Arrays, or the value that a document or a program holds. Errors name the file."""
        if not isinstance(source, str | os.PathLike):
            if is_table(source) and getattr(source, "shape", (1,))[0] == 0:  # no rows may be an answer too
                source = {name: [] for name in source.columns}
            yield self.table(source, slot_column) if is_table(source) and not isinstance(source, Table) else source
            return
        with reading(source) as file:
            if is_table(file):
                yield self.table(file, slot_column)
                return
            self.options.mention_unused("sheet")
            if suffix_of(file) in _DOCUMENTS:
                yield read_value(file, encoding=self.options.encoding)
            elif file.suffix.lower() in _ARRAYS:
                with open_arrays(file) as arrays:
                    yield self._struct_of_method(arrays)
            else:
                raise unknown_suffix(file, (*_DOCUMENTS, *TABLE_SUFFIXES, *_ARRAYS))

    def answer(self, content: Any) -> Table | Arrays:
        """The one answer in what `opened` gives."""
        if isinstance(content, Arrays):
            return content
        if isinstance(content, Table):
            return self._rows_of_method(content)
        if isinstance(content, list) and content and isinstance(content[0], Mapping):
            return self.answer(self.table([mapping(f"row {at}", row) for at, row in enumerate(content)]))
        values = self.named(content)
        if "method" in self.roles and any(shape_of(plain(values.get("method")))):  # a table that cran-opt made
            return self.answer(self.table({key: plain(column) for key, column in values.items()}))
        return self.arrays(self._result_of_method(values))

    def table(self, source: Any, slot_column: str | None = None) -> Table:
        def others(header: list[str]) -> dict[str, Heading]:
            slot = slot_column and (headings.named(slot_column, header) or headings.named("slot", header))
            found = {name: headings.named(name, header) for name in self.extras}
            extras = {
                name: Heading(heading.index, heading.name)  # a unit in the name is the model's own, and stays
                for name, heading in found.items()
                if heading and (heading.name == name or heading.name not in found)
            }
            return extras | ({"slot": slot} if slot else {})

        self.options.mention_unused("axes")
        table = read_table(source, Wanted(roles=self.roles, needs=self.needs, others=others), self.options)
        if is_shuffled(index := getattr(source, "index", None)):
            table.columns[INDEX] = Column(INDEX, None, list(map(str, np.asarray(index)[table.lines])))
        return table

    def named(self, value: Any) -> dict[str, Any]:
        """Arrays that have names, or that stand in the model's `order`, as a mapping."""
        names = self.order
        if len(names) == 1 and hasattr(getattr(value, "index", None), "names"):  # a Series, which has keys
            return {names[0]: value}
        value = fields_of(value)
        if isinstance(value, Mapping):
            return {str(key): item for key, item in value.items()}
        parts = value if isinstance(value, list | tuple) else plain(value)
        if len(names) == 1 and shape_of(plain(parts)):
            return {names[0]: value}
        if isinstance(parts, list | tuple | np.ndarray) and getattr(parts, "ndim", 2) > 1 and len(parts) == len(names):
            return dict(zip(names, parts, strict=True))
        given = f"one array of shape {parts.shape}" if isinstance(parts, np.ndarray) else show(value)
        raise InputError(
            f"expected ({', '.join(names)}), a mapping or DataFrame with those keys, or a Result, not {given}"
        )

    def arrays(self, document: dict[str, Any]) -> Arrays:
        values = {key: value for key, value in document.items() if value is not None}
        ours = "method" in values and "method" in self.roles
        if "status" in values and any(key in document and key not in values for key, *_ in self.needs):
            raise InputError(f"this result has no allocation: its status is {show(values['status'])}")
        self._require_roles(list(values))
        values = with_indexes(values, [key for key in values if self.plays(key, *chain(*self.needs))])
        unread = [
            key for key in values if key not in ("slot", INDEX, *self.extras) and not self.plays(key, *self.roles)
        ]
        if not ours and set(unread) - {"format"}:
            notice(f"ignored keys: {quoted(unread)}")
        return Arrays.holding({key: plain(values[key]) for key in values if key not in unread}, self.options, ours)

    def plays(self, name: str, *roles: str) -> bool:
        return any(headings.present(role, [name], self.roles, self.options.names) for role in roles)

    def find(self, role: str, arrays: ArrayFile) -> Heading | None:
        return headings.find(role, list(arrays.shapes), self.roles, self.options.names, "array")

    def _require_roles(self, names: list[str]) -> None:
        for group in self.needs:
            if not any(self.plays(name, *group) for name in names):
                wanted = " or ".join(self.options.names.get(role, role) for role in group)
                naming = option("names", {group[0]: "NAME"})
                raise InputError(f"no array {wanted} among {quoted(names, 12)}: say which it is with {naming}")

    def pick(self, labels: Sequence[str]) -> int:
        """Which of several results the user means."""
        if self.method is None:
            if len(labels) != 1:
                choosing = option("method", "METHOD")
                raise InputError(f"there are {len(labels)} results, {quoted(labels, 20)}: choose one with {choosing}")
            return 0
        for spelling in (str(self.method), struct_name(str(self.method))):
            if spelling in labels:
                return labels.index(spelling)
        raise InputError(f"there is no result of {show(self.method)}, only of {quoted(labels, 20)}")

    def _rows_of_method(self, table: Table) -> Table:
        if "method" not in table.columns or "method" not in self.roles:
            return table
        labels = table.labels("method")
        found = list(filter(None, labels.texts))
        if not found or (len(found) == 1 and self.method is None):
            return table
        return table.rows(np.flatnonzero(labels.index == labels.texts.index(found[self.pick(found)])))

    def _struct_of_method(self, file: ArrayFile) -> Arrays:
        shapes, key = file.shapes, self.needs[-1][0]
        structs = list({name.rpartition(".")[0]: None for name in shapes if name.endswith((".status", f".{key}"))})
        if structs and (self.method is not None or not (key in shapes or self.options.names)):
            prefix = f"{structs[self.pick(structs)]}."
            shapes = {name: shape for name, shape in shapes.items() if name.startswith(prefix)}
        fields = {name.rpartition(".")[2]: name for name in shapes}
        ours = "status" in fields and ("slot" in fields or fields.keys() >= {"format", "method"})
        if ours and "format" in fields:
            check_format({"format": float(file.numbers(fields["format"], 1).item())}, RESULT_FORMAT)
        if ours and key not in fields:
            raise InputError("this result has no allocation")
        self._require_roles(list(shapes))
        return Arrays(shapes, file.fetch, file.first, ours)

    def _result_of_method(self, document: dict[str, Any]) -> dict[str, Any]:
        check_format({"format": np.asarray(document.get("format", 1)).tolist()}, RESULT_FORMAT)
        if "results" not in document:
            if self.method is not None and "method" in document:
                self.pick([str(document["method"])])
            return document
        if not isinstance(document["results"], list) or len(document["results"]) > limits.MOST_VARIABLES:
            raise InputError(f"results must be a list of results, not {show(document['results'])}")
        results = [mapping(f"results[{at}]", result) for at, result in enumerate(document["results"])]
        labels = method_labels([(str(result.get("method")), str(result.get("solver") or "")) for result in results])
        chosen = results[self.pick(labels)]
        check_format(chosen, RESULT_FORMAT)
        return chosen


def method_labels(methods: Sequence[tuple[str, str | None]]) -> list[str]:
    """What a file calls the results of these methods and solvers: names, with the solver or a number if they repeat."""
    names = [name for name, _ in methods]
    names = [f"{name}:{solver}" if solver and names.count(name) > 1 else name for name, solver in methods]
    return [f"{name}#{names[: i + 1].count(name)}" if names.count(name) > 1 else name for i, name in enumerate(names)]


def struct_name(label: str) -> str:
    """A method's label as a MATLAB identifier."""
    name = re.sub(r"[^A-Za-z0-9]", "_", label)[:56]
    return name if name[:1].isalpha() else f"m{name}"
