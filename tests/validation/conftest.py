import json

import pytest

import cran_opt
from validation import verify_certificate


@pytest.fixture
def verify(tmp_path, capsys):
    """Gives the exit status, and what was printed. `forge` may change the result's JSON, and `edit` the instance's."""

    def run(instance, result=None, forge=lambda _: None, edit=lambda _: None):
        document = (result or cran_opt.solve(instance)).to_dict()
        forge(document)
        cran_opt.save(instance, tmp_path / "instance.json")
        edit(written := json.loads((tmp_path / "instance.json").read_text()))
        (tmp_path / "instance.json").write_text(json.dumps(written))
        (tmp_path / "result.json").write_text(json.dumps(document))
        status = verify_certificate.main([str(tmp_path / "instance.json"), str(tmp_path / "result.json")])
        output, error = capsys.readouterr()
        return status, error if status else json.loads(output)

    return run
