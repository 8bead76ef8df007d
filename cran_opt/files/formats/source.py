"""Opening a user's file: its size, its compression, its encoding, and messages that name it."""

import codecs
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from cran_opt.messages import InputError, errors_at, notice, option, show, subject
from cran_opt.messages.keywords import holding
from cran_opt.network import limits
from cran_opt.system.shelter import muted

PathLike = str | os.PathLike[str]

_COMPRESSION = re.compile(r"(\.tar)?(\.(gz|bz2|xz|zst|zip))?$", re.IGNORECASE)  # all that pandas knows
_JSON_LINES = re.compile(rb"\{.*\}\s*\n\{")
_BINARY = (b"PK\x03\x04", b"\x93NUMPY", b"\x89HDF", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"MATLAB 5.0 MAT")
_MARKS = {
    "utf-8": codecs.BOM_UTF8,
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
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


def unknown_suffix(path: Path, known: Iterable[str]) -> InputError:
    if not path.is_file():
        require_size(path, 0)
    if (inner := suffix_of(path)) != path.suffix.lower():
        return InputError(f"only text is read when it is packed: unpack this {inner} file first")
    advice = "save it as .xlsx or .csv" if path.suffix.lower() in (".xls", ".ods") else f"use {', '.join(known)}"
    return InputError(f"cannot tell the format from the suffix {path.suffix!r}: {advice}")


@contextmanager
def reading(source: Any) -> Iterator[Any]:
    """The path or the DataFrame, in a block whose errors and notices start with its name, once."""
    source, name = (source, "the DataFrame") if hasattr(source, "columns") else (as_path(source),) * 2
    with nullcontext() if subject.get() == f"{name}: " else errors_at(str(name)), holding(subject, f"{name}: "):
        try:
            yield source
        except OSError as error:
            raise InputError(f"cannot read: {error.strerror or error}") from None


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
        raise InputError(f"cut short, damaged, or not {kind}: {cause}") from None


def within(most: int, count: int, noun: str, holder: str = "the file has") -> None:
    """Raise InputError if a count passes its limit."""
    if count > most:
        limit = f"{most // limits.MIB:,} MiB" if noun.startswith("bytes") else f"{most:,}"
        raise InputError(f"{holder} {count:,} {noun}; the limit is {limit}")


def require_size(path: Path, most_bytes: int) -> None:
    """Raise InputError unless `path` is a regular file that is neither empty nor too large."""
    size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"cannot read: it is {'a folder' if path.is_dir() else 'not a regular file'}")
    if not size:
        raise InputError("the file is empty")
    within(most_bytes, size, "bytes")


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The file's content, unpacked if its suffix names a compression. The limit holds before and after."""
    require_size(path, most_bytes)
    if _COMPRESSION.sub("", path.name) == path.name:
        return path.read_bytes()
    from pandas.io.common import get_handle
    from pyarrow import input_stream

    name, zstd = str(path.absolute()), path.suffix.lower() == ".zst"  # pandas does not notice if a .zst is cut short
    with (
        parsing(f"one file packed as {path.suffix}"),
        input_stream(name, "zstd") if zstd else get_handle(name, "rb", compression="infer", is_text=False) as packed,
    ):
        data = (packed if zstd else packed.handle).read(most_bytes + 1)
    within(most_bytes, len(data), "bytes or more", "the file unpacks to")
    return data


def read_text(path: Path, encoding: str | None = None, most_bytes: int = limits.MOST_TEXT_BYTES) -> str:
    """The file's text with "\\n" line ends, less any byte-order mark or Markdown fence around it."""
    text = _decode(read_bytes(path, most_bytes), encoding).lstrip("\ufeff").rstrip("\x1a")
    text = _FENCED.sub(r"\1\2", text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"))
    if not text or text.isspace():
        raise InputError("the file is empty")
    return text


def _decode(data: bytes, asked: str | None) -> str:
    """A byte-order mark wins, then the user's word, then the zeros of UTF-16, then UTF-8, then Windows-1252."""
    if data.startswith(_BINARY):
        raise InputError("not a text file: unpack it, or give it the suffix of its format (.gz, .xlsx, .npz, .mat)")
    even, odd = data[:2000:2], data[1:2000:2]
    halves = {"utf-16-le": (odd, even), "utf-16-be": (even, odd)}
    unmarked = [name for name, (high, low) in halves.items() if high.count(0) > len(high) / 2 > 4 * low.count(0)]
    marked = [name for name, mark in _MARKS.items() if data.startswith(mark)]  # type: ignore[arg-type]
    encoding = next(filter(None, [*marked, asked, *unmarked, "utf-8"]))
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {show(encoding)}: try utf-8, cp1252, cp1251 or cp932") from None
    except ValueError as error:
        start = getattr(error, "start", 0)
        if asked or encoding != "utf-8":
            raise InputError(f"byte {start:,} is not valid {encoding}") from None
    line = data.count(b"\n", 0, start) + 1
    notice(f"line {line} is not UTF-8, so such letters are read as Windows-1252; {option('encoding')} names another")
    return data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
