"""Named arrays in .npy, .npz and .mat files. Each is sized up before it is read, and nothing is unpickled."""

import io
import math
import sys
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cran_opt.core.fields import mapping
from cran_opt.files.formats.documents import parse_json
from cran_opt.files.formats.source import parsing, require_size, within
from cran_opt.messages import InputError
from cran_opt.network import limits
from cran_opt.system.atomic import replacing
from cran_opt.system.process import Child, Failed, Lost

ARRAY_SUFFIXES = (".npy", ".npz", ".mat")

OWN_SETTINGS = "cran_opt_settings"
"""The variable in which a file that this package wrote keeps all but its arrays, as JSON."""

_HEADER_BYTES = 2**14  # NumPy refuses a longer one
_PATIENCE_SECONDS = 20.0  # for one answer of the MATLAB reader, and one more for each MiB of the file


@dataclass(frozen=True)
class ArrayFile:
    """`shapes` lists the variables with their axes as their author saw them. `first` is 1 for MATLAB, else 0."""

    shapes: Mapping[str, tuple[int, ...]]
    fetch: Callable[[str], NDArray[Any]]
    first: int

    @classmethod
    def of(cls, arrays: Mapping[str, NDArray[Any]], first: int) -> "ArrayFile":
        return cls({name: array.shape for name, array in arrays.items()}, arrays.__getitem__, first)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The keys of `OWN_SETTINGS`, or none if the file comes from elsewhere."""
        if OWN_SETTINGS not in self.shapes:
            return {}
        return mapping(OWN_SETTINGS, parse_json("".join(map(str, self.read(OWN_SETTINGS).ravel()[:1]))))

    def read(self, name: str, most: int = limits.MOST_ARRAY_ENTRIES) -> NDArray[Any]:
        within(most, math.prod(self.shapes[name]), "entries", f"{name} has shape {self.shapes[name]}, or")
        values = self.fetch(name)
        if values.dtype.kind == "U":  # NumPy stores any 32 bits as a character, and Python then fails on them
            codes = np.frombuffer(values.tobytes(), np.dtype("u4").newbyteorder(values.dtype.byteorder))
            if codes.max(initial=0) > sys.maxunicode:
                raise InputError(f"{name} holds damaged text")
        return values

    def numbers(self, name: str, most: int = limits.MOST_ARRAY_ENTRIES, kinds: str = "iuf") -> NDArray[Any]:
        """A floating-point array. Single precision stays so, in order that markers and rounded values match."""
        values = self.read(name, most)
        if values.dtype.kind not in kinds or not values.size:
            found = {"c": "complex numbers", "U": "text", "S": "text"}.get(values.dtype.kind, str(values.dtype))
            raise InputError(f"{name} must hold real numbers, not {found if values.size else 'nothing'}")
        return values if values.dtype.kind in "fc" else values.astype(float)

    def texts(self, name: str) -> list[str]:
        """Each entry as a label. A number has the shortest digits of its own precision, so 0.1 stays 0.1."""
        return [str(value).strip() for value in self.read(name).ravel()]


@contextmanager
def open_arrays(path: Path) -> Iterator[ArrayFile]:
    require_size(path, limits.MOST_ARRAY_FILE_BYTES)
    with ExitStack() as stack:
        yield (_open_matlab if path.suffix.lower() == ".mat" else _open_numpy)(path, stack)


def write_arrays(path: Path, variables: Mapping[str, Any]) -> None:
    """A .mat file, in which a mapping is a struct, or a .npz file, in which its keys follow a dot."""
    with replacing(path) as draft, draft.open("wb") as stream:
        if path.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(stream, _for_matlab(variables), oned_as="column", do_compression=True, long_field_names=True)
        else:
            np.savez_compressed(stream, **dict(_flattened(variables)))


def _for_matlab(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _for_matlab(item) for key, item in value.items()}
    if isinstance(value, str):
        return value
    array = np.asarray(value)
    return array.astype({"U": object, "b": bool}.get(array.dtype.kind, float))  # integer types would round in MATLAB


def _flattened(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in variables.items():
        yield from _flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else [(prefix + key, value)]


def _open_numpy(path: Path, stack: ExitStack) -> ArrayFile:
    members: dict[str, Any] = {path.stem: path}
    with parsing("a NumPy file"):
        if stack.enter_context(path.open("rb")).read(2) == b"PK":
            archive = stack.enter_context(zipfile.ZipFile(path))
            names = [name for name in archive.namelist() if name.endswith(".npy")]
            within(limits.MOST_VARIABLES, len(names), "variables")
            members = {name.removesuffix(".npy"): zipfile.Path(archive, name) for name in names}
            if len(members) < len(names):
                raise InputError("two variables have the same name")
        headers = {name: _numpy_header(member) for name, member in members.items()}

    def fetch(name: str) -> NDArray[Any]:
        shape, _, dtype = headers[name]
        if dtype.hasobject:
            raise InputError(f"{name} holds pickled Python objects, which are never loaded: save a plain array")
        within(limits.MOST_ARRAY_BYTES, math.prod(shape) * dtype.itemsize, "bytes", f"{name} has")
        with parsing("a NumPy file"), members[name].open("rb") as stream:
            return npy.read_array(stream, allow_pickle=False)

    return ArrayFile({name: header[0] for name, header in headers.items()}, fetch, 0)


def _numpy_header(member: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    with member.open("rb") as stream:
        start = io.BytesIO(stream.read(_HEADER_BYTES))
    if start.getvalue().startswith(b"\x80"):
        raise InputError("this is a pickle, which is never loaded: save plain arrays with numpy.savez")
    header = (npy.read_array_header_1_0 if npy.read_magic(start) == (1, 0) else npy.read_array_header_2_0)(start)
    if min(header[0], default=0) < 0:
        raise ValueError(f"its shape is {header[0]}")
    return header


def _open_matlab(path: Path, stack: ExitStack) -> ArrayFile:
    """SciPy's and HDF5's compiled parsers can crash or spin on a damaged file, so they run in a child process."""
    path.open("rb").close()
    patience = _PATIENCE_SECONDS + path.stat().st_size / limits.MIB
    child = stack.enter_context(closing(Child(quiet=True, environment={"OPENBLAS_NUM_THREADS": "1"})))

    def ask(function: str, *arguments: str) -> Any:
        try:
            return child.call(f"{__package__}.matlab_reader:{function}", path.absolute(), *arguments, seconds=patience)
        except (Failed, Lost):
            raise InputError("damaged, or not a MATLAB file: its parser crashed or did not finish") from None

    return ArrayFile(ask("shapes"), partial(ask, "read"), 1)
