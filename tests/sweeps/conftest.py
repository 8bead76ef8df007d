import pytest

from tests.sweeps.helpers import tables_only, untimed, write_study


@pytest.fixture(autouse=True)
def _only_wider_fixtures_draw(undrawn):
    pass


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_TEST_FOLDER", str(tmp_path))
    return write_study(tmp_path)


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """The tables of the shared study, run in one go on one worker."""
    folder = tmp_path_factory.mktemp("uninterrupted")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SWEEP_TEST_FOLDER", str(folder))
        done = tables_only(write_study(folder), folder / "out")
    assert done.analysis.count("solved") == 20
    return untimed(folder / "out")
