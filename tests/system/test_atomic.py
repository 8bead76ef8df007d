import os

import pytest

from cran_opt.cli.main import main
from cran_opt.system import atomic


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    atomic.write_text(tmp_path / "a.txt", "old")
    atomic.require_writable(tmp_path / "new" / "b.txt")
    with pytest.raises(ZeroDivisionError), atomic.replacing(tmp_path / "a.txt") as draft:
        draft.write_text("half")
        raise ZeroDivisionError
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.txt", "old")]


def test_a_denied_folder_is_tried_once(tmp_path, monkeypatch, capsys):
    tries, real = [], os.open

    def deny(path, *arguments, **keywords):
        if str(path).startswith(str(tmp_path)):
            tries.append(path)
            raise PermissionError(13, "Permission denied")
        return real(path, *arguments, **keywords)

    monkeypatch.setattr(os, "open", deny)
    assert main(["solve", "baseline:tight-4", "--out", str(tmp_path / "best.json")]) == 2
    assert "best.json: cannot write: Permission denied" in capsys.readouterr().err
    assert len(tries) == 1
