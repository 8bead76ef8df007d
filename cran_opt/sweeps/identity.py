"""All that decides a job's answers. For a user's method that is its code, its state and the files that it names."""

import ast
import functools
import glob
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cran_opt.messages import InputError, is_list, show
from cran_opt.methods.lookup import InFile
from cran_opt.methods.user import UserSolve, innermost
from cran_opt.sweeps.fingerprints import digest, file_digest, short_digest, stands_alone
from cran_opt.system.shelter import seeded, sheltered
from cran_opt.verdicts.jobs import Job

_MOST_TRAVELLING_BYTES = 2**20
_LATER_SETTINGS = {("choices", "undominated")}  # defaults that a release lacked, whose stored runs must still match


def identity(job: Job) -> dict[str, Any]:
    """A pinned job, as a sweep's manifest lists it. It is the same wherever the user's folder is."""
    settings = dict(item for item in job.settings.items() if item not in _LATER_SETTINGS)
    found = {"label": job.label, "method": job.method.name, "solver": job.solver, **settings, "code": job.code}
    return found | ({"files": sorted([path.name, text] for path, text in job.files.items())} if job.files else {})


def method_digests(identities: Iterable[Mapping[str, Any]], gap: float) -> list[str]:
    """Of all that decides each method's answer, which its label does not. One listed twice has its own runs twice."""
    found: list[str] = []
    for one in identities:
        own = short_digest(sorted({**one, "label": None, "gap": float(gap)}.items()))
        found.append(own + "+" * sum(other.startswith(own) for other in found))
    return found


def pinned(job: Job, depends_on: Iterable[Path] = ()) -> Job:
    """The job with a record of what its method is now. The small files beside a "FILE.py" join its sources."""
    named = [*depends_on, *([] if job.built_in else _declared_files(job))]
    files, sources = {Path(os.path.abspath(path)): _file_digest(path) for path in named}, {}  # noqa: PTH100
    if file := file_of(job):
        sources, folder = sources_of(file.path), file.path.parent
        for path in files:
            if path.is_relative_to(folder) and path.stat().st_size <= _MOST_TRAVELLING_BYTES:
                sources[path.relative_to(folder).as_posix()] = path.read_bytes()
    job = replace(job, sources=sources, files=files)
    return job if job.built_in else replace(job, code=code_digest(job))


def code_digest(job: Job) -> str:
    """Of a user's method as it is at this moment, in this process."""
    function = _function(job)
    texts = {name: _without_comments(text) for name, text in job.sources.items() if name.endswith(".py")}
    with seeded(0), sheltered():  # the method may hold a global generator, and may import a module that prints
        if texts and stands_alone(function):
            return digest(texts)
        home = str(getattr(innermost(function), "__module__", "")).partition(".")[0]  # the user's, even if installed
        return digest([texts, job.method.problem, function], own=home)


def require_unchanged_files(job: Job) -> None:
    """Otherwise the runs of two versions would stand under one label."""
    for path, before in job.files.items():
        if _file_digest(path) != before:
            raise InputError(f"{path} changed while the sweep was running; run it again to take up the change")


def file_of(job: Job) -> InFile | None:
    """Where a method "FILE.py:FUNCTION" comes from."""
    fetch = getattr(job.method.source, "fetch", None)
    return fetch if isinstance(fetch, InFile) else None


def matching_files(key: str, patterns: Any, folder: Path) -> list[str]:
    """The files that a name, a pattern or a list of them gives, by their paths from `folder`."""
    names = []
    for pattern in patterns if is_list(patterns) else [patterns]:
        if not isinstance(pattern, str | os.PathLike):
            raise InputError(f"{key} must list files, not {show(pattern)}")
        name = os.path.expanduser(pattern)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
        plain = name.startswith("baseline:") or os.path.exists(folder / name)  # noqa: PTH110 (Path.exists can raise)
        matches = [name] if plain else sorted(glob.iglob(name, root_dir=folder, recursive=True))  # noqa: PTH207
        if not (found := [match for match in matches if not (folder / match).is_dir()]):
            raise InputError(f"{key}: no file matches {name!r} in {folder.absolute()}")
        names += found
    return names


def sources_of(path: Path) -> dict[str, bytes]:
    """A Python file and the files in its folder that its import statements reach, by their path from that folder."""
    sources: dict[str, bytes] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        name = file.relative_to(path.parent).as_posix()
        if name not in sources:
            sources[name] = file.read_bytes()
            waiting += [found for found in _imported(sources[name], file, path.parent) if found.is_file()]
    return sources


def _imported(source: bytes, file: Path, root: Path) -> Iterator[Path]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        module, level = getattr(node, "module", None), getattr(node, "level", 0)
        for alias in node.names:
            folder = file.parents[min(level, len(file.parents)) - 1] if level else root
            for part in f"{module or ''}.{alias.name}".strip(".").split("."):
                if folder.is_relative_to(root) and part != "cran_opt":
                    yield from (folder / f"{part}.py", folder / part / "__init__.py")
                folder = folder / part


@functools.lru_cache(maxsize=256)
def _without_comments(source: bytes) -> bytes:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source
    for node in ast.walk(tree) if b"__doc__" not in source else ():
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return ast.unparse(tree).encode(errors="backslashreplace")


def _function(job: Job) -> Any:
    source = job.method.source
    return source.fetch() if isinstance(source, UserSolve) else source


def _declared_files(job: Job) -> list[Path]:
    """The function's attribute `depends_on`, from the folder of its file."""
    function, file = _function(job), file_of(job)
    inner = innermost(function)
    home = file.path if file else Path(getattr(getattr(inner, "__code__", None), "co_filename", ""))
    patterns = getattr(function, "depends_on", getattr(inner, "depends_on", []))
    folder = home.parent if home.is_file() else Path()
    return [folder / name for name in matching_files("depends_on", patterns, folder)]


def _file_digest(path: Path) -> str:
    try:
        return file_digest(path)
    except OSError as error:
        raise InputError(f"depends_on: cannot read {path}: {error.strerror or error}") from None
