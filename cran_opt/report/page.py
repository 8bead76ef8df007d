"""An HTML page in one file, with no script and no link to anything else. Every piece of text is escaped."""

import base64
import io
import os
import shlex
import sys
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING

from cran_opt import __version__
from cran_opt.messages import is_numeric, typed_command
from cran_opt.report.writer import Tone, cell
from cran_opt.system import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHORT = 24  # characters in a cell that is kept on one line


class Page:
    """Add the parts in reading order, then `save`. The folder `plots` also gets each figure in every format."""

    def __init__(self, title: str, plots: str | os.PathLike[str] | None = None) -> None:
        self._title, self.plots = title, plots
        self._parts: list[str] = []

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(_tag(f"h{level}", text))

    def text(self, text: str) -> None:
        self._parts.append(_tag("p", text))

    def notice(self, text: str, tone: Tone = "plain") -> None:
        """A paragraph that stands out, such as a verdict."""
        self._parts.append(f'<p class="notice {tone}">{_tag("strong", text)}</p>')

    def bullets(self, lines: Iterable[str]) -> None:
        if items := "".join(_tag("li", line) for line in lines):
            self._parts.append(f"<ul>{items}</ul>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """None shows as "-" and a float with six digits. A column of numbers is set flush right."""
        cells = [[cell(value) for value in row] for row in rows]
        numeric = [is_numeric(row[column] for row in cells) for column in range(len(header))]

        def line(tag: str, row: Sequence[str]) -> str:
            kinds = ["number" if numeric[at] else "short" * (len(text) <= _SHORT) for at, text in enumerate(row)]
            return f"<tr>{''.join(_tag(tag, text, kind) for text, kind in zip(row, kinds, strict=True))}</tr>\n"

        body = "".join(line("td", row) for row in cells)
        self._parts.append(
            f'<div class="scroll"><table><thead>{line("th", header)}</thead><tbody>{body}</tbody></table></div>'
        )

    def figure(self, figure: "Figure", caption: str, name: str) -> None:
        """Embed a figure. Call this inside `style()`."""
        from cran_opt.report.plots.saving import save_figure

        figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None})
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        image = f'<img alt="{escape(caption)}" width="{round(96 * figure.get_figwidth())}" src="{source}">'
        self._parts.append(f"<figure>{image}{_tag('figcaption', caption)}</figure>")
        if self.plots is not None:
            figure.set_layout_engine("none")  # already laid out
            with atomic.replacing(Path(self.plots, f"{name}.png")) as draft:
                draft.write_bytes(png.getvalue())
            for suffix in (".pdf", ".svg", ".csv"):
                save_figure(figure, Path(self.plots, name + suffix))

    def body(self) -> str:
        return "\n".join(self._parts).encode(errors="backslashreplace").decode()

    def html(self) -> str:
        css = resources.files("cran_opt.report").joinpath("page.css").read_text(encoding="utf-8")
        policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            _tag("title", self._title),
            f"<style>\n{css}</style>\n</head>\n<body>",
            _tag("h1", self._title),
            self.body(),
            f"<footer>{''.join(_tag('p', line) for line in _provenance())}</footer>",
            "</body>\n</html>\n",
        ]
        return "\n".join(lines).encode(errors="backslashreplace").decode()  # a file name may hold lone surrogates

    def save(self, path: str | os.PathLike[str]) -> None:
        atomic.write_text(path, self.html())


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
    return f"<{name}{attribute}>{escape(text)}</{name}>"
