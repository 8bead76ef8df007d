"""A report, which is worded once and then shown in the terminal, in a notebook or as an HTML page."""

import base64
import io
import os
import shlex
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from cran_opt import __version__
from cran_opt.messages import aligned, counted, is_numeric, typed_command
from cran_opt.system import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["plain", "good", "warning", "bad"]

_WIDTH = 116
_SHORT = 24  # characters in a cell that is kept on one line
_PIXELS_AN_INCH = 135  # a figure is drawn at its size in print, which is small on a screen


class Page:
    """Add the parts in reading order. Users' text is shown as typed: neither markup nor control characters act.

    The folder `plots` also gets each figure in every format. Headings have the HTML tag `heading_tag`.
    """

    def __init__(self, plots: str | os.PathLike[str] | None = None, heading_tag: str = "h2") -> None:
        self.plots, self.heading_tag = plots, heading_tag
        self._lines: list[str] = []
        self._html: list[str] = []

    def heading(self, text: str) -> None:
        self._lines += ["", *_wrapped(text)]
        self._html.append(f"<div>{_tag(self.heading_tag, text)}</div>")

    def text(self, text: str) -> None:
        self._lines += _wrapped(text)
        self._html.append(_tag("p", text))

    def notice(self, text: str, tone: Tone = "plain") -> None:
        """A paragraph that stands out, such as a verdict."""
        self._lines += _wrapped(text, "!! ", "!! ") if tone == "bad" else _wrapped(text)
        self._html.append(f'<p class="notice {tone}">{_tag("strong", text)}</p>')

    def bullets(self, items: Iterable[str]) -> None:
        if items := list(items):
            self._lines += [line for item in items for line in _wrapped(item, "  - ", "    ")]
            self._html.append(f"<ul>{''.join(_tag('li', item) for item in items)}</ul>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """None shows as "-" and a float with six digits. A column of numbers is set flush right."""
        cells = [list(map(_cell, row)) for row in rows]
        numeric = [is_numeric(row[column] for row in cells) for column in range(len(header))]

        def line(tag: str, row: Sequence[str]) -> str:
            kinds = ["number" if numeric[at] else "short" * (len(text) <= _SHORT) for at, text in enumerate(row)]
            return f"<tr>{''.join(_tag(tag, text, kind) for text, kind in zip(row, kinds, strict=True))}</tr>\n"

        head, body = line("th", header), "".join(line("td", row) for row in cells)
        self._lines += [f"  {text}" for text in aligned(list(map(_printable, header)), cells)]
        self._html.append(f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>')

    def columns(self, *parts: Mapping[str, Sequence[object]]) -> None:
        columns = {name: column for part in parts for name, column in part.items()}
        self.table(list(columns), zip(*columns.values(), strict=True))

    def rest(self, total: int, shown: int, noun: str) -> None:
        """Say so if a list was cut short."""
        if total > shown:
            self.text(f"... and {counted(total - shown, f'more {noun}')}; the JSON output has them all.")

    def figure(self, figure: "Figure", caption: str, name: str) -> None:
        """Embed a figure. Call this inside `style()`."""
        from cran_opt.report.plots.saving import lay_out, save_figure

        lay_out(figure)
        figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        width = round(_PIXELS_AN_INCH * figure.get_figwidth())
        image = f'<img alt="{escape(_printable(caption))}" width="{width}" src="{source}">'
        self._html.append(f"<figure>{image}{_tag('figcaption', caption)}</figure>")
        if self.plots is not None:
            with atomic.replacing(Path(self.plots, f"{name}.png")) as draft:
                draft.write_bytes(png.getvalue())
            for suffix in (".pdf", ".svg", ".csv"):
                save_figure(figure, Path(self.plots, name + suffix))

    def __str__(self) -> str:
        return "\n".join(self._lines).strip("\n")

    def html(self) -> str:
        return "\n".join(self._html)

    def save(self, path: str | os.PathLike[str], title: str) -> None:
        """One file, with no script and no link to anything else."""
        css = resources.files("cran_opt.report").joinpath("page.css").read_text(encoding="utf-8")
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            _tag("title", title),
            f"<style>\n{css}</style>\n</head>\n<body>",
            _tag("h1", title),
            self.html(),
            f"<footer>{''.join(_tag('p', line) for line in _provenance())}</footer>",
            "</body>\n</html>\n",
        ]
        atomic.write_text(path, "\n".join(lines))


def _provenance() -> list[str]:
    from cran_opt.sweeps.worker import software

    command = typed_command.get() or ["python", *sys.orig_argv[1:]]
    return [
        "Made in a notebook." if "ipykernel" in sys.modules else f"Made by: {shlex.join(command)}",
        "Versions: " + ", ".join(f"{name} {version}" for name, version in software().items()),
        f"cran-opt {__version__}, after Ha and Le, doi:10.1109/ACCESS.2017.2754461",
    ]


def _tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(_printable(text))}</{name}>"


def _wrapped(text: str, first: str = "", later: str = "") -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, first, later, break_long_words=False, break_on_hyphens=False)
    return wrapper.wrap(_printable(text))


def _cell(value: object) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:.6g}" if isinstance(value, float) else _printable(str(value))


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
