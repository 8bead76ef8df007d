"""Writing a file so that it is either whole or untouched."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cran_opt.messages import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path, with the same suffix, that takes the place of `path` if the block ends without an error."""
    target = Path(os.path.realpath(path))
    with _draft(path, target.parent) as draft:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        with draft.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise InputError if `path` cannot be written. It tries once: on Windows, `tempfile` can retry without end."""
    with _draft(path, next(filter(os.path.exists, Path(os.path.realpath(path)).parents))) as draft:
        draft.touch()


@contextmanager
def _draft(path: str | os.PathLike[str], folder: Path) -> Iterator[Path]:
    """A name in `folder` on the way to `path`. No file of that name outlasts the block."""
    target, draft = Path(path), folder / f".{uuid.uuid4().hex}{Path(path).suffix}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write: it is {'a folder' if target.is_dir() else 'not a regular file'}")
        yield draft
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: str | os.PathLike[str], text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
