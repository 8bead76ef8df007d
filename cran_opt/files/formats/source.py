"""Opening a user's file: its size, its compression, its encoding, and messages that name it."""

import codecs
import os
import re
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from cran_opt.messages import InputError, notice, option, show, subject
from cran_opt.network import limits
from cran_opt.system.shelter import muted

PathLike = str | os.PathLike[str]

_COMPRESSION = re.compile(r"(\.tar)?(\.(gz|bz2|xz|zst|zip))?$", re.IGNORECASE)  # all that pandas knows
_JSON_LINES = re.compile(rb"\{.*\}\s*\n\{")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_FENCED = re.compile(r"\A(\s*)```\w*(?=[\r\n])(.*)```\s*\Z", re.DOTALL)


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not str(path) or "\0" in str(path):
        raise InputError(f"expected a file name, not {show(path)}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on an unknown user)


def suffix_of(path: Path) -> str:
    """The suffix that gives the format, under any compression. A compressed file that has no other holds text."""
    inner = _COMPRESSION.sub("", path.name)
    if path.suffix.lower() == ".json" and path.is_file():
        with path.open("rb") as stream:
            if _JSON_LINES.match(stream.read(2**16)):
                return ".jsonl"
    return Path(inner).suffix.lower() or ("" if inner == path.name else ".txt")


@contextmanager
def reading(path: PathLike) -> Iterator[Path]:
    """A block whose errors and notices start with the file's name."""
    file = as_path(path)
    with about(str(file)):
        yield file


@contextmanager
def about(name: str) -> Iterator[None]:
    """A block whose errors and notices start with `name`, once."""
    prefix = "" if subject.get() == f"{name}: " else f"{name}: "
    token = subject.set(f"{name}: ")
    try:
        yield
    except InputError as error:
        if not prefix:
            raise
        raise InputError(f"{prefix}{error}") from None
    except OSError as error:
        raise InputError(f"{prefix}cannot read: {error.strerror or error}") from None
    finally:
        subject.reset(token)


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """A block in which a library parses a file. Libraries raise almost anything on a damaged one."""
    try:
        with muted():
            yield
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"damaged, or not {kind}: {cause}") from None


def require_size(path: Path, most_bytes: int) -> None:
    """Raise InputError unless `path` is a regular file that is neither empty nor too large."""
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"cannot read: it is {'a folder' if path.is_dir() else 'not a regular file'}")
    if status.st_size > most_bytes:
        raise InputError(f"the file has {status.st_size:,} bytes; the limit is {most_bytes // limits.MIB:,} MiB")
    if not status.st_size:
        raise InputError("the file is empty")


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The file's content, unpacked if its suffix names a compression. The limit holds before and after."""
    require_size(path, most_bytes)
    if _COMPRESSION.sub("", path.name) == path.name:
        return path.read_bytes()
    data = bytearray()
    with parsing(f"one file packed as {path.suffix}"), _unpacking(path.absolute()) as stream:
        while piece := stream.read(limits.MIB):
            data += piece
            if len(data) > most_bytes:
                raise InputError(f"unpacked, the file passes the limit of {most_bytes // limits.MIB:,} MiB")
    return bytes(data)


@contextmanager
def _unpacking(path: Path) -> Iterator[IO[bytes]]:
    if path.suffix.lower() == ".zst":  # the library that pandas uses for it does not notice a file that is cut short
        from pyarrow import input_stream

        with input_stream(str(path), "zstd") as stream:
            yield stream
    else:
        from pandas.io.common import get_handle

        with get_handle(path, "rb", compression="infer", is_text=False) as packed:
            yield packed.handle


def read_text(path: Path, encoding: str | None = None, most_bytes: int = limits.MOST_TEXT_BYTES) -> str:
    """The file's text with "\\n" line ends, less any byte-order mark or Markdown fence around it."""
    text = _decode(read_bytes(path, most_bytes), encoding).lstrip("\ufeff").rstrip("\x1a")
    text = _FENCED.sub(r"\1\2", text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def _decode(data: bytes, encoding: str | None) -> str:
    if data.startswith((b"PK\x03\x04", b"\x93NUMPY", b"\x89HDF", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"MATLAB 5.0 MAT")):
        raise InputError("not a text file: unpack it, or give it the suffix of its format (.gz, .xlsx, .npz, .mat)")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or _unmarked_utf16(data))
    try:
        return data.decode("utf-8" if data.startswith(codecs.BOM_UTF8) else encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {show(encoding)}: try utf-8, cp1252, cp1251 or cp932") from None
    except ValueError as error:
        start = getattr(error, "start", 0)
        if encoding:
            raise InputError(f"byte {start:,} is not valid {encoding}") from None
    line = data.count(b"\n", 0, start) + 1
    advice = f"if labels look wrong, give {option('encoding')}"
    notice(f"line {line} is not UTF-8, so such letters are read as Windows-1252; {advice}")
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    for name, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 > 4 * low.count(0):
            return name
    return None


def unknown_suffix(path: Path, known: Iterable[str]) -> InputError:
    if not path.is_file():
        require_size(path, 0)
    advice = "save it as .xlsx or .csv" if path.suffix.lower() in (".xls", ".ods") else f"use {', '.join(known)}"
    return InputError(f"cannot tell the format from the suffix {path.suffix!r}: {advice}")
