"""The lessons check their own claims with assertions, so running them tests them."""

import os
import re
import subprocess
import sys

import jupytext
import nbformat
import pytest

from models import pages

each_lesson = pytest.mark.parametrize("lesson", pages.LESSONS, ids=lambda lesson: lesson.stem)


@each_lesson
def test_a_lesson_runs_as_a_script_without_a_display(lesson, tmp_path):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "PYTHONPATH")
    environment = {key: value for key, value in os.environ.items() if key not in hidden} | {"MPLBACKEND": "agg"}
    run = subprocess.run([sys.executable, lesson], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert run.stdout and not list(tmp_path.iterdir())


@each_lesson
def test_a_lesson_is_a_notebook_with_every_part(lesson):
    notebook = jupytext.read(lesson)
    nbformat.validate(notebook)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert all(part in prose for part in ("$$", "## Check against the library", "## Exercises", "## Answers"))


@each_lesson
def test_a_page_shows_the_current_lesson(lesson):
    page = (pages.PAGES / f"{lesson.stem}.md").read_text(encoding="utf-8")
    assert all(cell.source in page for cell in pages.cells(lesson)), "run python -m models.pages"
    shown = re.findall(r"^!\[.+\]\((.+)\)$", page, re.MULTILINE)
    assert shown and shown == sorted(path.name for path in pages.PAGES.glob(f"{lesson.stem}_*.png"))


def test_the_index_lists_all_six():
    assert len(pages.LESSONS) == 6
    assert (pages.PAGES / "README.md").read_text(encoding="utf-8") == pages.index()


def test_rendering_puts_output_and_pictures_after_their_cell(tmp_path):
    lesson = tmp_path / "7_toy.py"
    code = "import matplotlib.pyplot as plt\nplt.switch_backend('agg')\nprint(6 * 7)\nplt.plot([1, 2])\nplt.show()"
    lesson.write_text(f'# %% [markdown]\n# # Toy\n\n# %% alt="A line"\n{code}\n')
    files = pages.render(lesson)
    assert (
        files["7_toy.md"].decode().startswith(f"# Toy\n\n```py\n{code}\n```\n\n```text\n42\n```\n\n![A line](7_toy_1")
    )
    assert files["7_toy_1.png"].startswith(b"\x89PNG")
