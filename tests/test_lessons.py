"""The lessons check their own claims with assertions, so running them tests them."""

import re
import runpy

import matplotlib.pyplot as plt
import nbformat
import pytest

from cran_opt.cli.main import main
from models import notebooks

each_lesson = pytest.mark.parametrize("lesson", notebooks.LESSONS, ids=lambda lesson: lesson.stem)


@each_lesson
def test_a_lesson_and_its_answers_run_without_a_display(lesson, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", plt.close)
    plt.switch_backend("agg")
    with plt.rc_context():
        runpy.run_path(notebooks.answers_to(lesson), runpy.run_path(lesson))
    assert capsys.readouterr().out and not list(tmp_path.iterdir())


@each_lesson
def test_a_lesson_states_a_program_in_mathematics_before_it_solves_one(lesson):
    text = lesson.read_text(encoding="utf-8")
    assert text.index(r"\text{subject to}") < re.search(r"cp\.Problem|pyo\.ConcreteModel", text).start()


@each_lesson
def test_a_lesson_ends_with_exercises_and_reading_but_no_answers(lesson):
    text = lesson.read_text(encoding="utf-8")
    assert re.findall("^# ## (.*)", text, re.MULTILINE)[-2:] == ["Exercises", "Further reading"]
    exercises = re.findall(r"^# (\d)\. ", text.partition("## Exercises")[2], re.MULTILINE)
    assert exercises == re.findall(r"^# \*\*(\d)\.", notebooks.answers_to(lesson).read_text(), re.MULTILINE) != []
    for link in re.findall(r"\]\((\.\./[^)#]+)", text):
        assert (notebooks.NOTEBOOKS / link).exists()


@each_lesson
def test_the_notebooks_are_current_and_executed(lesson):
    for place, fresh in notebooks.unexecuted(lesson).items():
        stored = nbformat.read(notebooks.NOTEBOOKS / place, 4)
        nbformat.validate(stored)
        assert [cell.source for cell in stored.cells] == [cell.source for cell in fresh.cells], "run make lessons"
        for cell in (cell for cell in stored.cells if cell.cell_type == "code"):
            assert cell.execution_count and not any(out.get("name") == "stderr" for out in cell.outputs)
            assert ("plt.show()" in cell.source) == any("image/png" in out.get("data", {}) for out in cell.outputs)


def test_the_index_lists_all_seven():
    assert len(notebooks.LESSONS) == 7
    assert (notebooks.NOTEBOOKS / "README.md").read_text(encoding="utf-8") == notebooks.index()


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_writes_every_notebook_with_no_link_that_leads_nowhere(tmp_path):
    assert main(["lessons", str(tmp_path / "new")]) == 0
    assert files_in(tmp_path / "new").keys() == files_in(notebooks.NOTEBOOKS).keys()
    for path in tmp_path.rglob("*.ipynb"):
        nbformat.validate(nbformat.read(path, 4))
    for name, content in files_in(tmp_path / "new").items():
        links = re.findall(r"\]\((?!https?:)([\w./#-]+\.(?:md|ipynb)[\w#-]*)\)", content.decode())
        assert all((tmp_path / "new" / name.parent / link).exists() for link in links), name
    assert "The model (`docs/model.md` in" in (tmp_path / "new" / "1_link.ipynb").read_text(encoding="utf-8")


def test_the_command_keeps_and_names_a_students_edits_and_restores_what_is_missing(tmp_path, capsys):
    main(["lessons", str(tmp_path)])
    fresh, edited = files_in(tmp_path), tmp_path / "2_cones.ipynb"
    edited.write_bytes(b"my work \xff")
    (tmp_path / "answers" / "7_cells.ipynb").unlink()
    capsys.readouterr()
    assert main(["lessons", str(tmp_path)]) == 0
    assert files_in(tmp_path) == fresh | {edited.relative_to(tmp_path): b"my work \xff"}
    assert re.findall(r"kept (\S+),", capsys.readouterr().err) == [str(edited)]


def test_the_command_refuses_a_file_for_its_folder(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["lessons", str(tmp_path / "notes")]) == 2
    assert "cannot write" in capsys.readouterr().err and (tmp_path / "notes").read_text() == "mine"
