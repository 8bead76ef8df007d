"""One log, packed, in Parquet, as JSON lines and as a DataFrame, gives what its CSV file gives."""

import gzip
import io

import numpy as np
import pandas as pd
import pyarrow
import pytest

import cran_opt
from cran_opt import InputError
from cran_opt.network import limits

LOG = """time,dir,cell,operator,user,prb_count,min_rate_kbps,sinr_db
0.1,UL,north,A,17,2,,21.3
0.1,DL,north,A,17,2,,30
0.1,UL,süd,B,18,1,50,12.25
0.2,UL,north,B,18,3,50,-1.5
"""
OPTIONS = {"cloud_mbips": 20, "fronthaul_mbps": 12, "slot": "time", "where": "dir=UL"}


def save(frame, path):
    if path.suffix == ".parquet":
        frame.to_parquet(path)
    elif path.suffix == ".zst":
        path.write_bytes(pyarrow.compress(frame.to_csv(index=False).encode(), "zstd", asbytes=True))
    else:
        frame.to_csv(path, index=False)


@pytest.fixture
def frame():
    return pd.read_csv(io.StringIO(LOG))


@pytest.fixture
def assert_is_the_log(write):
    expected = cran_opt.load_batch(write("plain.csv", LOG), **OPTIONS)

    def check(source):
        found = cran_opt.load_batch(source, **OPTIONS)
        assert found.slots == (0.1, 0.2) and list(found) == list(expected)

    return check


@pytest.mark.parametrize("suffix", ["csv.gz", "CSV.GZ", "log.bz2", "txt.xz", "csv.zst", "zip", "csv.tar.gz", "tar"])
def test_a_packed_log(suffix, frame, tmp_path, assert_is_the_log):
    save(frame, tmp_path / f"a.{suffix}")
    assert_is_the_log(tmp_path / f"a.{suffix}")


def test_parquet_and_json_lines(frame, tmp_path, assert_is_the_log):
    frame.set_index("time").to_parquet(tmp_path / "a.parquet")
    assert_is_the_log(tmp_path / "a.parquet")
    for name in ("a.jsonl", "a.ndjson.gz", "a.json"):
        frame.to_json(tmp_path / name, orient="records", lines=True)
        assert_is_the_log(tmp_path / name)


class OtherFrame:
    """What the reader needs of Polars."""

    def __init__(self, frame):
        self.columns, self._frame = list(frame), frame

    def __getitem__(self, name):
        return self._frame[name]


@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.set_index(["time", "cell"]),
        lambda frame: frame.set_axis([9, 3, 3, 1]),
        lambda frame: frame.astype({"sinr_db": np.float32, "time": np.float32, "cell": "category", "user": float}),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype(object),
        OtherFrame,
    ],
)
def test_a_dataframe(form, frame, assert_is_the_log):
    assert_is_the_log(form(frame))


def test_errors_name_the_row_of_a_dataframe_and_the_line_of_json(write, load):
    with pytest.raises(InputError, match=r"the DataFrame: missing reading: row 1 \(sinr_db is empty"):
        load(pd.DataFrame({"sinr_db": [3, None]}))
    with pytest.raises(InputError, match="the DataFrame: no column sinr_db.*'quality'"):
        load(pd.DataFrame({"quality": [3]}))
    with pytest.raises(InputError, match="row 3: ue.sinr_db is 'low', not a number"):
        load(write("a.jsonl", '{"ue": {"sinr_db": 3}}\n\n{"ue": {"sinr_db": "low"}}\n'))
    with pytest.raises(InputError, match="not JSON in line 2"):
        load(write("a.jsonl", '{"sinr_db": 3}\n{"sinr_'))


def test_the_limit_holds_for_the_unpacked_data(tmp_path, write, load, monkeypatch):
    monkeypatch.setattr(limits, "MOST_TABLE_BYTES", limits.MIB)
    pd.DataFrame({"sinr_db": np.ones(limits.MIB)}).to_parquet(tmp_path / "a.parquet")
    for path in (tmp_path / "a.parquet", write("a.csv.gz", gzip.compress(b"sinr_db\n" + b"1\n" * limits.MIB))):
        assert path.stat().st_size < limits.MIB
        with pytest.raises(InputError, match="the file unpacks to .*the limit is 1 MiB"):
            load(path)


@pytest.mark.parametrize("suffix", ["csv.gz", "csv.xz", "csv.bz2", "csv.zst", "zip", "parquet"])
def test_a_file_that_is_cut_short_is_refused(suffix, tmp_path, load):
    path, frame = tmp_path / f"a.{suffix}", pd.DataFrame({"sinr_db": np.random.default_rng(0).random(30_000)})
    save(frame, path)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.raises(InputError, match="damaged"):
        load(path)


@pytest.mark.parametrize("suffix", [".mat", ".npz"])
def test_packed_arrays_are_not_called_damaged(tmp_path, suffix):
    instance = cran_opt.generate(cells=1)
    cran_opt.save(instance, plain := tmp_path / f"a{suffix}")
    (packed := tmp_path / f"a{suffix}.gz").write_bytes(gzip.compress(plain.read_bytes()))
    for read in (cran_opt.load, lambda path: cran_opt.load_allocation(path, instance)):
        with pytest.raises(InputError, match=f"unpack this {suffix} file"):
            read(packed)
