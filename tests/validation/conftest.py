import json

import pytest

import cran_opt
from validation import verify_certificate


@pytest.fixture
def verify(tmp_path, capsys):
    """Gives the exit status, and what was printed. `forge` may change the result's JSON, and `edit` the instance's."""
    last = {}  # many answers may follow on one instance, and saving waits for the disk

    def saved(instance):
        if last.get("instance") is not instance:
            cran_opt.save(instance, tmp_path / "instance.json")
            last.update(instance=instance, text=(tmp_path / "instance.json").read_text())
        return json.loads(last["text"])

    def run(instance, result=None, forge=lambda _: None, edit=lambda _: None):
        document = (result or cran_opt.solve(instance)).to_dict()
        forge(document)
        edit(written := saved(instance))
        for name, content in (("instance.json", written), ("result.json", document)):
            (tmp_path / name).unlink(missing_ok=True)  # some file systems flush a file that is overwritten
            (tmp_path / name).write_text(json.dumps(content))
        status = verify_certificate.main([str(tmp_path / "instance.json"), str(tmp_path / "result.json")])
        output, error = capsys.readouterr()
        return status, error if status else json.loads(output)

    return run
