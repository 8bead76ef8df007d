"""The checks that the fields of several models share. Each gives the form in which a model stores the value."""

import dataclasses
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.core.types import Floats
from cran_opt.messages import InputError, is_list, number, numbers, show, unknown, whole

INSTANCE_FORMAT = 3
"""The newest. An instance is written in the oldest format that has all its keys."""


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


def one_of(kind: str, name: object, known: Collection[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def switch(place: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{place} must be true or false, not {show(value)}")
    return bool(value)


def one_or_each(place: str, given: object, count: int, noun: str, most: float = 1e15) -> Floats:
    """A number for each of `count` cells or users, from a list or from one for all."""
    values = numbers(place, given if is_list(given) else np.full(count, number(place, given, most=most)), most=most)
    if len(values) != count:
        raise InputError(f"{place} must be one number or one for each of the {count} {noun}s, but has {len(values)}")
    return values


def composed(name: str) -> str:
    """Accents composed, so that names which look the same are the same."""
    if re.search("[\ud800-\udfff]", name):
        raise InputError(f"the name {show(name)} is not valid Unicode")
    return unicodedata.normalize("NFC", str(name))


def distinct_names(key: str, names: Any, most: int) -> tuple[str, ...] | None:
    """For a `key` such as "cell_names"."""
    if names is None:
        return None
    kind = key.removesuffix("_names")
    if not is_list(names) or not 0 < len(names) <= most or not all(isinstance(name, str) for name in names):
        raise InputError(f"{kind}s must be a list of 1 to {most:,} names, not {show(names)}")
    name, count = Counter(map(composed, names)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} {kind}s are named {show(name)}: names must differ")
    return tuple(map(composed, names))


# The keys of a document. A `place` is "" for its top level.


def mapping(place: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{place or 'the file'} must hold keys with values, not {show(value)}")
    return dict(value)


def check_keys(place: str, value: object, known: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """`value` as a dict with only `known` keys and all `required` ones."""
    document, where = mapping(place, value), f"{place}: " if place else ""
    for key in document:
        if key not in known:
            raise InputError(f"{where}{unknown('key', key, known)}")
    for key in required:
        if key not in document:
            raise InputError(f"{where}the key {key!r} is missing")
    return document


def stated_keys(place: str, value: object, known: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """The same, where a key that is null counts as left out."""
    return check_keys(place, {key: x for key, x in mapping(place, value).items() if x is not None}, known, required)


def model_keys(model: str, document: object, known: Collection[str], required: Collection[str]) -> dict[str, Any]:
    """The same for a whole instance file, less its `format` and `model`. Those may be left out, but not be wrong."""
    keys = stated_keys("", document, ("format", "model", *known), required)
    check_format({"format": keys.pop("format", 1)}, INSTANCE_FORMAT)
    one_of("model", keys.pop("model", model), [model])
    return keys


def check_format(document: Mapping[str, Any], newest: int) -> None:
    """Raise InputError if the document's `format` number, by default 1, is one that this version does not know."""
    version = whole("format", document.get("format", 1), least=1)
    if version > newest:
        raise InputError(f"format {version} is newer than this cran-opt reads (up to {newest}): upgrade cran-opt")


def from_keys(place: str, kind: Any, entry: object) -> Any:
    """An object of the dataclass `kind`, from a key for each of its fields."""
    fields = [field for field in dataclasses.fields(kind) if field.init]
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    return kind(**stated_keys(place, entry, [field.name for field in fields], required))
