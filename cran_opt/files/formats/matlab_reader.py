"""Parsing a MATLAB file, in the child process of `array_files`. A struct's fields are named "struct.field"."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cran_opt.files.formats.source import parsing, within
from cran_opt.messages import InputError
from cran_opt.network import limits

Variable = tuple[str, tuple[int, ...], Callable[[], Any]]

_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMPRESSED = 15  # miCOMPRESSED
_MOST_STRUCT_BYTES = 128 * limits.MIB  # a version 5 struct can only be read whole
_MOST_STRUCT_DEPTH = 3
_MOST_TEXTS = 100_000


def shapes(path: Path) -> dict[str, tuple[int, ...]]:
    return {name: tuple(map(int, shape)) for name, (shape, _) in _contents(path).items()}


def read(path: Path, name: str) -> NDArray[Any]:
    """Numbers or text. A cell array must hold one text or number in each cell."""
    with parsing("a MATLAB file"):
        value = _contents(path)[name][1]()
        if isinstance(value, np.ndarray) and value.dtype == object and value.size <= limits.MOST_PRBS:
            items = [np.asarray(item) for item in value.flat]
            if all(item.size <= 1 and item.dtype.kind in "Uiuf" for item in items):
                value = np.array([item.item() if item.size else "" for item in items]).reshape(value.shape)
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "biufcU":
        raise InputError(f"{name} is not a plain array: convert it with double, full, cell2mat or cellstr")
    return value


@cache
def _contents(path: Path) -> dict[str, tuple[tuple[int, ...], Callable[[], Any]]]:
    with parsing("a MATLAB file"), path.open("rb") as stream:
        head = stream.read(520)
        if head.startswith(b"# Created by Octave"):
            raise InputError("this is Octave's text format: save it with save -v7")
        variables = _hdf5_variables(path) if _HDF5 in (head[:8], head[512:]) else _version5_variables(path, head)
        found = {name: (shape, load) for name, shape, load in islice(variables, limits.MOST_VARIABLES + 1)}
    within(limits.MOST_VARIABLES, len(found), "variables or more")
    return found


def _limit_memory() -> None:
    """A size that a damaged file misstates then fails at once, instead of filling the machine."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 4 * limits.MOST_ARRAY_BYTES,) * 2)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _version5_variables(path: Path, head: bytes) -> Iterator[Variable]:
    from scipy.io import loadmat, whosmat

    _limit_memory()
    order = {b"IM": "<", b"MI": ">"}.get(head[126:128])
    if order is None and 0 not in head[:4]:  # version 4 has no header, and starts with a small number
        raise ValueError("it lacks the header of version 5, 7 or 7.3; in MATLAB or Octave, write it with save -v7")

    def load(name: str) -> Any:
        return loadmat(path, variable_names=[name])[name]

    listed = whosmat(path)
    sizes = _unpacked_sizes(path, order) if order else [8 * math.prod(shape) for _, shape, _ in listed]
    for (name, shape, kind), size in zip(listed, sizes, strict=True):
        most = _MOST_STRUCT_BYTES if kind in ("struct", "cell") else limits.MOST_ARRAY_BYTES
        if size > most:
            yield name, shape, partial(within, most, size, "bytes", f"{name} unpacks to")
        elif kind == "struct" and shape == (1, 1):
            yield from _fields(name, load(name))
        elif not name.startswith("__"):
            yield name, shape, partial(load, name)


def _unpacked_sizes(path: Path, order: str) -> Iterator[int]:
    """The bytes that each variable declares, without unpacking it."""
    with path.open("rb") as stream:
        stream.seek(128)
        while tag := stream.read(8):
            kind, size = struct.unpack(f"{order}II", tag)
            end = stream.tell() + size
            if kind == _COMPRESSED:
                _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(stream.read(min(size, 4096)), 8))
            yield size
            stream.seek(end)


def _fields(name: str, value: Any) -> Iterator[Variable]:
    names = getattr(getattr(value, "dtype", None), "names", None)
    if names and value.size == 1 and name.count(".") < _MOST_STRUCT_DEPTH:
        for field in names:
            yield from _fields(f"{name}.{field}", value[field].item())
    else:
        yield name, np.shape(value), lambda: value


def _hdf5_variables(group: Any, prefix: str = "") -> Iterator[Variable]:
    import h5py

    if isinstance(group, Path):
        _limit_memory()
        group = h5py.File(group, "r", locking=False)
    for key in group:
        if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
            continue  # MATLAB's own bookkeeping, or a link that could lead to another file
        item, name = group[key], prefix + key
        if isinstance(item, h5py.Dataset):
            yield name, (0, 0) if item.attrs.get("MATLAB_empty") else item.shape[::-1], partial(_dataset, name, item)
        elif "MATLAB_sparse" in item.attrs or name.count(".") >= _MOST_STRUCT_DEPTH:
            yield name, (), lambda: None
        else:
            yield from _hdf5_variables(item, f"{name}.")


def _dataset(name: str, item: Any, *, nested: bool = False) -> Any:
    """Version 7.3 stores each array with its axes reversed."""
    kind = item.attrs.get("MATLAB_class", b"")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if item.external or item.is_virtual:
        raise InputError(f"{name} is stored in another file, which is not followed")
    size = max(item.size, math.prod(item.chunks or ())) * item.dtype.itemsize
    within(limits.MOST_ARRAY_BYTES, size, "bytes", f"{name} unpacks to")
    if item.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    if "MATLAB_object_decode" in item.attrs or (kind == "cell" and (nested or item.size > _MOST_TEXTS)):
        return None
    values = np.asarray(item[()]).T
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(values)])
    if kind == "cell":
        for at, reference in np.ndenumerate(values):
            inner = item.file[reference]
            values[at] = _dataset(name, inner, nested=True) if inner.size <= 1000 else None
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
