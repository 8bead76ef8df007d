import pytest

import cran_opt


@pytest.fixture
def write(tmp_path):
    """Writes text or bytes under a name, and gives the path."""

    def make(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return make


@pytest.fixture
def load():
    """`cran_opt.load` with capacities supplied."""
    return lambda path, **options: cran_opt.load(path, **{"cloud_mbips": 20, "fronthaul_mbps": 25} | options)
