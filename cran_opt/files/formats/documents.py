"""JSON and TOML documents, read strictly and within limits."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from cran_opt.files.formats.source import PathLike, read_text, reading, suffix_of
from cran_opt.messages import InputError, show, strict, unknown, whole
from cran_opt.network import limits
from cran_opt.system.atomic import write_text

_JSON_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_TOML_TEXT = re.compile(
    r'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}|\'\'\'(?:[^']++|'(?!\'\'))*+'{0,5}'''
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*"""
)
_TOML_EXCESS = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{limits.MOST_NESTING}}}|0[xob]\w{{200}}")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_PASTED = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u200b": "", "\ufeff": ""})


def read_document(path: PathLike, *, encoding: str | None = None) -> dict[str, Any]:
    """The keys and values in a .toml file, or in any other file as JSON. Errors name the file and the line.

    NaN and infinity come back as floats, so that the check of each value can name its place.
    """
    with reading(path):
        return mapping("the file", read_value(path, encoding=encoding))


def read_value(path: PathLike, *, encoding: str | None = None) -> Any:
    """Like `read_document`, but JSON may hold a list."""
    with reading(path) as file:
        if suffix_of(file) == ".toml":
            return _parse_toml(read_text(file, encoding, limits.MOST_TOML_BYTES))
        return parse_json(read_text(file, encoding))


def parse_json(text: str) -> Any:
    _require_modest(text, _JSON_TEXT)
    try:
        return json.loads(_mend_pasted(text, _JSON_TEXT), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {_json_cause(error)}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("not valid JSON: a number is too long, or the nesting too deep") from None


def _parse_toml(text: str) -> dict[str, Any]:
    if _TOML_EXCESS.search(_require_modest(text, _TOML_TEXT)):
        raise InputError(f"a number is too long, or a key passes the nesting limit of {limits.MOST_NESTING} levels")
    text = _mend_pasted(text, _TOML_TEXT)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        near = text.split("\n")[int(line[1]) - 1].strip()[:60] if line else ""
        hint = "; use straight quotes" if re.search("[\u2018\u2019\u201c\u201d]", near) else ""
        hint = hint or ("; decimals take a point" if re.search(r"=\s*-?\d+,\d", near) else "")
        hint = hint or ("; write a path with / in place of \\" if "\\" in near else "")
        raise InputError(f"not valid TOML: {str(error)[:200]}{f' in {near!r}' if near else ''}{hint}") from None


def _require_modest(text: str, strings: re.Pattern[str]) -> str:
    """Check the number of values and the nesting before anything is built. Returns the text less its strings."""
    if sum(map(text.count, ',[{"')) > limits.MOST_VALUES:
        raise InputError(f"the file passes the limit of {limits.MOST_VALUES:,} values")
    bare = strings.sub("s", text)
    brackets = np.frombuffer(bare.encode(errors="replace").translate(None, _NOT_BRACKETS), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > limits.MOST_NESTING:
        raise InputError(f"the nesting passes the limit of {limits.MOST_NESTING} levels")
    return bare


def _mend_pasted(text: str, strings: re.Pattern[str]) -> str:
    """Outside strings, turn the spaces and minus signs of word processors into plain ones."""
    if text.isascii():
        return text
    return re.sub(f"({strings.pattern})|[^\\x00-\\x7f]", lambda found: found[1] or found[0].translate(_PASTED), text)


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip()[-1:], error.doc[error.pos : error.pos + 40].strip()
    if not after:
        return "the file ends too soon"
    if after.startswith(("//", "/*", "#")):
        return "comments are not allowed"
    if re.match(r",\s*[\]}]", before + after) or re.match(r",\s*[\]}]", after):
        return "a comma follows the last item"
    if after[0] in "'\u2018\u2019\u201c\u201d":
        return "text takes straight double quotes"
    return f"{error.msg.removesuffix(' at').lower()} at {show(after.splitlines()[0])}"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"duplicate key {show(key)}: give it once")
    return document


def mapping(place: str, value: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{place} must hold keys with values, not {show(value)}")
    return dict(value)


def check_keys(place: str, value: object, known: Collection[str], required: Collection[str] = ()) -> dict[str, Any]:
    """`value` as a dict with only `known` keys and all `required` ones. `place` is "" for the top level."""
    document, where = mapping(place or "the file", value), f"{place}: " if place else ""
    for key in document:
        if key not in known:
            raise InputError(f"{where}{unknown('key', key, known)}")
    for key in required:
        if key not in document:
            raise InputError(f"{where}the key {key!r} is missing")
    return document


def check_format(document: Mapping[str, Any], newest: int) -> None:
    """Raise InputError if the document's `format` number, by default 1, is one that this version does not know."""
    version = whole("format", document.get("format", 1), least=1)
    if version > newest:
        raise InputError(f"format {version} is newer than this cran-opt reads (up to {newest}): upgrade cran-opt")


def write_json(path: PathLike, document: Mapping[str, Any]) -> None:
    """Strict ASCII JSON with one top-level key a line. NaN and infinity become null."""
    lines = (f" {json.dumps(key)}: {json.dumps(strict(value))}" for key, value in document.items())
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")
