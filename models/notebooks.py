"""Run the lessons and their answers, and write them with their output as notebooks under docs/lessons/.

From the repository's root: `python -m models.notebooks`, or `python -m models.notebooks 3` for lesson 3 alone.
"""

import sys
from pathlib import Path

import jupytext
import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from cran_opt.system.atomic import write_text

LESSONS = sorted(Path(__file__).parent.glob("[0-9]*.py"))
NOTEBOOKS = Path(__file__).parent.parent / "docs" / "lessons"


def answers_to(lesson: Path) -> Path:
    return lesson.parent / "answers" / lesson.name


def unexecuted(lesson: Path) -> dict[Path, NotebookNode]:
    """The lesson and its answers, by their places under docs/lessons/. The answers first run the lesson, unseen."""
    name = lesson.with_suffix(".ipynb").name
    notebooks = {
        Path(name): jupytext.read(lesson, fmt="py:percent"),
        Path("answers", name): jupytext.read(answers_to(lesson), fmt="py:percent"),
    }
    notebooks[Path("answers", name)].cells.insert(1, nbformat.v4.new_code_cell(f"%%capture\n%run ../{name}"))
    for notebook in notebooks.values():
        notebook.metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
        for number, cell in enumerate(notebook.cells):
            cell.id = f"cell-{number}"
    return notebooks


def execute(notebook: NotebookNode, folder: Path) -> NotebookNode:
    """Run it in a Jupyter kernel. A cell's `alt` metadata describes its picture."""
    NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": str(folder)}}).execute()
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "image/png" in output.get("data", {}) and "alt" in cell.metadata:
                output.metadata["image/png"] = {"alt": cell.metadata["alt"]}
        cell.metadata = {}
    return notebook


def index() -> str:
    """A list of the lessons, from the title and the question that open each."""
    rows = []
    for lesson in LESSONS:
        title, question = jupytext.read(lesson, fmt="py:percent").cells[0].source.split("\n\n")[:2]
        link, asked = f"[{title.removeprefix('# ')}]({lesson.stem}.ipynb)", " ".join(question.strip("*").split())
        rows.append(f"| {link} | {asked} | [Answers](answers/{lesson.stem}.ipynb) |")
    return (
        "# Lessons in convex reformulation\n\nA published convexity proof fails, and the repair uses most of the "
        "standard techniques. Each lesson is a Jupyter\nnotebook with its output. `cran-opt lessons FOLDER` writes "
        "them from any install. To run them, install Jupyter\nbeside cran-opt with `pip install jupyterlab`, and type "
        "`jupyter lab FOLDER`. To set the exercises as homework, hand out\na lesson without the folder `answers`. "
        "To change a lesson, see "
        "[its source](../../models/README.md).\n\n"
        "| Lesson | Question | For teachers |\n| --- | --- | --- |\n" + "\n".join(rows) + "\n"
    )


def main(numbers: list[str]) -> None:
    known = {lesson.name.partition("_")[0]: lesson for lesson in LESSONS}
    if unknown := set(numbers) - set(known):
        sys.exit(f"there is no lesson {min(unknown)}: choose from {', '.join(known)}")
    (NOTEBOOKS / "answers").mkdir(parents=True, exist_ok=True)
    for number in numbers or known:
        for place, notebook in unexecuted(known[number]).items():
            write_text(NOTEBOOKS / place, nbformat.writes(execute(notebook, (NOTEBOOKS / place).parent)) + "\n")
            print(f"wrote docs/lessons/{place}")
    write_text(NOTEBOOKS / "README.md", index())


if __name__ == "__main__":
    main(sys.argv[1:])
