"""Printing a result, and making sure before a long solve that it can be saved."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

from cran_opt.messages.errors import InputError


def print_json(document: dict[str, Any]) -> None:
    from cran_opt.messages.wording import strict

    print(json.dumps(strict(document), allow_nan=False))


def require_result_path(path: str, instance_path: str | None) -> None:
    from cran_opt.files.saving import check_result_path

    check_result_path(path)
    require_writable(path)
    if instance_path and os.path.realpath(instance_path) == os.path.realpath(path):
        raise InputError(f"{path}: the result would overwrite the instance; name another file")


def require_writable(path: str) -> None:
    """Raise InputError if `path` cannot be written. Nothing is left on the disk."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write: it is {'a folder' if target.is_dir() else 'not a regular file'}")
        tempfile.TemporaryFile(dir=next(folder for folder in target.parents if folder.exists())).close()
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror or error}") from None
