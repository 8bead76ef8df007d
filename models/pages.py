"""Run the lessons and write each, with its output and pictures, as a page under docs/lessons/.

From the repository's root: `python -m models.pages`, or `python -m models.pages 3` for lesson 3 alone.
"""

import contextlib
import io
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import jupytext
import matplotlib
import matplotlib.pyplot as plt
from PIL import Image

LESSONS = sorted(Path(__file__).parent.glob("[0-9]*.py"))
PAGES = Path(__file__).parent.parent / "docs" / "lessons"


def cells(lesson: Path) -> list[Any]:
    return jupytext.read(lesson, fmt="py:percent").cells


def render(lesson: Path) -> dict[str, bytes]:
    """The page and its pictures, by file name. A cell's `alt` metadata describes its picture."""
    files: dict[str, bytes] = {}
    blocks, namespace = [], {"__name__": "__main__"}
    for cell in cells(lesson):
        if cell.cell_type == "markdown":
            blocks.append(cell.source)
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed, mock.patch.object(plt, "show"):
            exec(compile(cell.source, lesson.name, "exec"), namespace)
        blocks.append(f"```py\n{cell.source}\n```")
        if printed.getvalue():
            blocks.append(f"```text\n{printed.getvalue().rstrip()}\n```")
        for number in plt.get_fignums():
            name = f"{lesson.stem}_{len(files) + 1}.png"
            files[name] = _small_png(number)
            blocks.append(f"![{cell.metadata['alt']}]({name})")
    blocks.append(f"---\n\nMade from [models/{lesson.name}](../../models/{lesson.name}). [All lessons](README.md).")
    return files | {f"{lesson.stem}.md": ("\n\n".join(blocks) + "\n").encode()}


def index() -> str:
    """A list of the lessons, from the title and the question that open each."""
    rows = []
    for lesson in LESSONS:
        title, question = cells(lesson)[0].source.split("\n\n")[:2]
        rows.append(f"| [{title.removeprefix('# ')}]({lesson.stem}.md) | {' '.join(question.strip('*').split())} |")
    return (
        "# Lessons in convex reformulation\n\nA published convexity proof fails, and the repair uses most of the "
        "standard techniques. These pages show each\nlesson with its output. To run or change one, see "
        "[models/](../../models/README.md).\n\n| Lesson | Question |\n| --- | --- |\n" + "\n".join(rows) + "\n"
    )


def _small_png(number: int) -> bytes:
    full, small = io.BytesIO(), io.BytesIO()
    plt.figure(number).savefig(full, format="png", dpi=100)
    plt.close(number)
    Image.open(full).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(small, "png", optimize=True)
    return small.getvalue()


def main(numbers: list[str]) -> None:
    known = {lesson.name.partition("_")[0]: lesson for lesson in LESSONS}
    for number in set(numbers) - set(known):
        sys.exit(f"there is no lesson {number}: choose from {', '.join(known)}")
    matplotlib.use("agg")
    PAGES.mkdir(exist_ok=True)
    for lesson in (known[number] for number in numbers or known):
        with plt.style.context("default"):
            files = render(lesson)
        for stale in PAGES.glob(f"{lesson.stem}_*.png"):
            stale.unlink()
        for name, content in files.items():
            (PAGES / name).write_bytes(content)
        print(f"wrote docs/lessons/{lesson.stem}.md")
    (PAGES / "README.md").write_text(index(), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
