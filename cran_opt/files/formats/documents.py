"""JSON and TOML documents, read strictly and within limits."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from itertools import accumulate
from typing import Any

from cran_opt.core.fields import mapping
from cran_opt.files.formats.source import PathLike, read_text, reading, suffix_of, within
from cran_opt.messages import InputError, notice, show, strict
from cran_opt.network import limits
from cran_opt.system.atomic import write_text

_JSON_TEXT = re.compile(r'"(?:[^"\\]++|\\.)*+"?')
_TOML_TEXT = re.compile(
    r'''"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}|\'\'\'(?:[^']++|'(?!\'\'))*+'{0,5}'''
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#.*"""
)
_TOML_EXCESS = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{limits.MOST_NESTING}}}|0[xob]\w{{200}}")
_PASTED = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u200b": "", "\ufeff": ""})
_SLIPS = {  # by the text around an error, in which \0 stands for the place
    "the file ends too soon": r"\0\s*\Z",
    "a comment cannot stand here": r"\0\s*(//|/\*|#)",
    "a comma follows the last item": r"(,\s*\0|\0,)\s*[\]}]",
    "text takes straight double quotes": "\\0\\s*['\u2018\u2019\u201c\u201d]",
    "decimals take a point": r"\d\0,\d",
    "write a path with / in place of \\": r"\\",
}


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
            return _parse("TOML", read_text(file, encoding, limits.MOST_TOML_BYTES), _TOML_TEXT, tomllib.loads)
        return parse_json(read_text(file, encoding))


def parse_json(text: str) -> Any:
    return _parse("JSON", text, _JSON_TEXT, partial(json.loads, object_pairs_hook=_without_repeats))


def _parse(kind: str, text: str, strings: re.Pattern[str], loads: Callable[[str], Any]) -> Any:
    """Sizes are checked before anything is built. Outside `strings`, typeset spaces and minus signs are plain ones."""
    within(limits.MOST_VALUES, sum(map(text.count, ',[{"')), "values or so")
    bare = strings.sub("s", text)
    steps = (1 if bracket in "[{" else -1 for bracket in re.sub(r"[^][{}]+", "", bare))
    within(limits.MOST_NESTING, max(accumulate(steps), default=0), "levels", "the nesting has")
    if kind == "TOML" and _TOML_EXCESS.search(bare):
        raise InputError(f"a number is too long, or a key passes the nesting limit of {limits.MOST_NESTING} levels")
    if not text.isascii():
        text = re.sub(f"({strings.pattern})|[^\\0-\\x7f]", lambda found: found[1] or found[0].translate(_PASTED), text)
    try:
        return loads(text)
    except (json.JSONDecodeError, tomllib.TOMLDecodeError) as error:
        place = re.search(r"line (\d+),? column (\d+)", str(error))
        at = sum(len(line) + 1 for line in text.split("\n")[: int(place[1]) - 1]) + int(place[2]) - 1 if place else -1
        before, after = (text[:at][-30:], text[at : at + 30]) if place else (text[-30:], "")
        slip = next((f"; {slip}" for slip, sign in _SLIPS.items() if re.search(sign, f"{before}\0{after}")), "")
        raise InputError(f"not valid {kind}: {str(error)[:200]}, near {before[-10:] + after!r}{slip}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"not valid {kind}: a number is too long, or the nesting too deep") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document = dict(pairs)
    if len(document) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"duplicate key {show(key)}: give it once")
    return document


def write_json(path: PathLike, document: Mapping[str, Any]) -> None:
    """Strict ASCII JSON with one top-level key a line. NaN and infinity become null."""
    lines = (f" {json.dumps(key)}: {json.dumps(strict(value))}" for key, value in document.items())
    write_text(path, text := "{\n" + ",\n".join(lines) + "\n}\n")
    if len(text) > limits.MOST_TEXT_BYTES:
        notice(f"{path} is too large for cran-opt to read back; .npz holds more")
