"""Named arrays from what a program or a document holds. Tensors and Series are known by what they can do."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, is_dataclass
from itertools import zip_longest
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.files.formats import readings
from cran_opt.files.formats.array_files import ArrayFile
from cran_opt.files.formats.options import ReadOptions
from cran_opt.messages import InputError, describe_failure, show

INDEX = "index"
"""The name of the column or array that holds a pandas index which has no name, and which is not in rising order."""


@dataclass(frozen=True)
class Arrays(ArrayFile):
    """`ours` marks a result that cran-opt wrote. `held` has the values, unless they are in a file of arrays."""

    ours: bool = False
    held: Mapping[str, Any] | None = None

    @classmethod
    def holding(cls, values: Mapping[str, Any], options: ReadOptions, ours: bool = False) -> "Arrays":
        """From `plain` values. Lists of different lengths are padded with NaN."""
        shapes = {name: shape_of(value) for name, value in values.items()}
        return cls(shapes, lambda name: _padded(name, values[name], shapes[name], options), 0, ours, values)

    def texts(self, name: str) -> list[str]:
        if self.held is None or isinstance(self.held[name], np.ndarray):
            return super().texts(name)
        return [str(value).strip() for value in np.array(self.held[name], object).ravel()]


def fields_of(value: Any) -> Any:
    """A named tuple, a record array or a simple object as a mapping. Anything else stays as it is."""
    if hasattr(value, "_asdict"):
        return value._asdict()
    if isinstance(value, np.ndarray) and value.dtype.names:
        return {name: value[name] for name in value.dtype.names}
    if is_dataclass(value) or isinstance(value, SimpleNamespace):
        return vars(value)
    return {key: value[key] for key in value.keys()} if hasattr(value, "keys") else value  # noqa: SIM118


def plain(value: Any) -> Any:
    """An array of any library as NumPy's, and a sequence as nested lists of Python's own values."""
    if isinstance(value, list | tuple):
        items = (item if isinstance(item, float | int) else plain(item) for item in value)
        return [item.tolist() if isinstance(item, np.ndarray) else item for item in items]
    if isinstance(value, np.ma.MaskedArray):
        return np.ma.filled(value.astype(float), np.nan)
    if not any(hasattr(value, way) for way in ("__array__", "tolist", "detach")):
        return value
    try:
        for step in ("detach", "cpu"):  # PyTorch gives no array that has a gradient, or that lies on a GPU
            value = getattr(value, step)() if hasattr(value, step) else value
        array = _as_numpy(value)
    except Exception as failure:
        raise InputError(f"cannot take the numbers from {show(value)}: {describe_failure(failure)}") from None
    return array.tolist() if array.dtype == object else array


def _as_numpy(value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(value if hasattr(value, "__array__") else value.tolist())
    except TypeError:  # a type that NumPy lacks, such as bfloat16, or a library that will not leave the GPU unasked
        return np.array(value.tolist())
    return array.astype(float) if array.dtype.name == "bfloat16" else array


def shape_of(value: Any) -> tuple[int, ...]:
    """The shape that holds a `plain` value."""
    if not isinstance(value, list):
        return getattr(value, "shape", ())
    return (len(value), *map(max, zip_longest(*(shape_of(row) for row in value if isinstance(row, list)), fillvalue=0)))


def _padded(place: str, value: Any, shape: tuple[int, ...], options: ReadOptions) -> NDArray[Any]:
    if isinstance(value, np.ndarray):
        return value
    if not shape:
        return np.array(readings.of_document(place, value, options))
    array = np.full(shape, np.nan)
    if not isinstance(value, list | None):
        raise InputError(f"{place} must be a list like the others, not {show(value)}")
    for at, item in enumerate(value or ()):
        array[at] = _padded(f"{place}[{at}]", item, shape[1:], options)
    return array


def unpadded(values: Any) -> Any:
    """Nested lists without the NaN that pads them at their ends."""
    if not isinstance(values, list):
        return values
    items = list(map(unpadded, values))
    while items and (items[-1] == [] or items[-1] != items[-1]):
        items.pop()
    return items


def with_indexes(values: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """The `values`, and the labels of any pandas Series among those with these `names`. A pivot table is unrolled."""
    series = {name: values[name] for name in names if hasattr(getattr(values[name], "index", None), "names")}
    series = {name: one.stack() if one.ndim == 2 and one.columns.name else one for name, one in series.items()}
    if not series:
        return values
    index = next(iter(series.values())).index
    if not all(index.equals(one.index) for one in series.values()):
        raise InputError(f"{' and '.join(series)} have different indexes: put them in one DataFrame, which aligns them")
    labels = {name: index.get_level_values(name) for name in index.names if name is not None}
    return labels | ({INDEX: index} if is_shuffled(index) else {}) | values | series


def is_shuffled(index: Any) -> bool:
    """Whether this is a pandas index of row numbers that do not rise, as after sorting."""
    return (
        hasattr(index, "names")
        and index.name is None
        and index.dtype.kind in "iu"
        and not index.is_monotonic_increasing
    )
