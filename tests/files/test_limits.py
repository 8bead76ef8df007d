"""Large, hostile and damaged files."""

import io
import pickle
import random
import re
import struct
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import cran_opt
from cran_opt import InputError
from cran_opt.files.formats import array_files
from cran_opt.network import limits
from tests.files.test_saving import awkward_instance, result_for
from tests.files.writers import save_v73, save_workbook

TOKENS = [
    b"NaN",
    b"-1",
    b"1e400",
    b"null",
    b'"',
    b"[]",
    b"{}",
    b"[[1]]",
    b"true",
    b"",
    b"\xff",
    b"\0",
    b",",
    b"\n",
    b'"x"',
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, kind = rng.randrange(len(data) or 1), rng.random()
        words = list(re.finditer(rb'"[^"]*"|[-\w.]+|\[[^\[\]]*\]', bytes(data)))
        if kind < 0.45:
            data[at : at + 1] = bytes([rng.choice([0, 255, rng.randrange(256)])])
        elif kind < 0.55 or not words:
            del data[at : at + rng.choice([1, 8, len(data)])]
        else:
            data[slice(*rng.choice(words).span())] = rng.choice([*TOKENS, rng.choice(words)[0]])
    return bytes(data)


def mutated_member(data, rng):
    """A sound archive with damage inside, which a checksum would otherwise stop at the door."""
    source, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    victim = rng.choice(source.namelist())
    with zipfile.ZipFile(packed, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, mutated(source.read(name), rng) if name == victim else source.read(name))
    return packed.getvalue()


def samples(folder):
    """Each valid file, with the call that reads it."""
    instance = awkward_instance(7)
    gains = {"gain": np.eye(2)[:, :, None] + np.full(3, 0.1), "owner": [[1.0, 2, 2]] * 2, "noise_dbm": 3.0}
    for suffix in (".json", ".csv", ".npz", ".mat"):
        cran_opt.save(instance, folder / f"instance{suffix}")
        cran_opt.save(result_for(instance, 0), folder / f"result{suffix}")
    np.save(folder / "sinr.npy", np.ones((2, 3)))
    np.savez(folder / "gains.npz", **gains)
    savemat(folder / "v5.mat", gains)
    save_v73(folder / "v73.mat", gains)
    save_workbook(folder / "prbs.xlsx", prbs=[["cell", "operator", "sinr"], ["a", "A", 2.5], [1, "B", 7]])
    (folder / "config.toml").write_text(
        'rates = [0.5, 1]\nmissing = [-101]\naxes = "rx,tx,prb"\npower = [1, 2]\nnoise = "3dBm"\nowners = [1, 2]\n'
        'first_index = 1\ncell_names = ["n", "s"]\nunits = {gain = "linear"}\nnames = {gain = "gain"}\n'
        '[[operators]]\nname = "A"\nfronthaul_price = [1, 2]\n[[operators]]\nname = "B"\n[decoder]\nzeta = 4\n'
    )

    def read(path):
        if path.stem == "result":
            return cran_opt.load_allocation(path, instance)
        config = {"config": path} if path.stem == "config" else {}
        return cran_opt.load(folder / "gains.npz" if config else path, cloud_mbips=1, fronthaul_mbps=1, **config)

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "count"),
    [
        *[(name, 250) for name in ("instance.json", "instance.csv", "result.json", "result.csv", "config.toml")],
        *[(name, 100) for name in ("sinr.npy", "gains.npz", "instance.npz", "result.npz", "prbs.xlsx")],
        *[(name, 4) for name in ("v5.mat", "v73.mat", "result.mat")],
    ],
)
def test_a_mutated_file_is_read_or_refused_in_one_line(name, count, tmp_path):
    read, path, rng = samples(tmp_path), tmp_path / name, random.Random(name)
    valid, refusals = path.read_bytes(), []
    read(path)
    for _ in range(count):
        path.write_bytes((mutated_member if valid[:2] == b"PK" and rng.random() < 0.7 else mutated)(valid, rng))
        try:
            read(path)
        except InputError as error:
            refusals.append(str(error))
    assert refusals
    assert all(message.startswith(str(tmp_path)) for message in refusals)


def test_a_file_that_crashes_scipy_is_only_an_error(tmp_path, load):
    savemat(tmp_path / "a.mat", {"sinr": np.ones((2, 3))})
    data = (tmp_path / "a.mat").read_bytes()
    (tmp_path / "a.mat").write_bytes(data.replace(struct.pack("<II", 9, 48), struct.pack("<II", 0xFFFF, 48)))
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path / "a.mat")


def test_a_parser_that_does_not_answer_is_stopped(tmp_path, load, monkeypatch):
    savemat(tmp_path / "a.mat", {"sinr": np.ones((2, 3))})
    monkeypatch.setattr(array_files, "_PATIENCE_SECONDS", 0)
    with pytest.raises(InputError, match="did not finish"):
        load(tmp_path / "a.mat")


class Bomb:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path, load):
    bomb = np.array([[Bomb(tmp_path / "exploded")]])
    np.save(tmp_path / "a.npy", bomb)
    np.savez(tmp_path / "b.npz", sinr=bomb)
    (tmp_path / "c.npy").write_bytes(pickle.dumps(bomb))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(InputError, match="pickle"):
            load(tmp_path / name)
    np.savez(tmp_path / "d.npz", sinr=[[10]], notes=bomb)
    assert load(tmp_path / "d.npz").sinr_db.tolist() == [10]
    assert not (tmp_path / "exploded").exists()


@pytest.mark.parametrize(
    ("shape", "cause"), [((10**6, 10**6), "limit"), ((1000, 1000, 1000), "limit"), ((100, 100), "cut short")]
)
def test_an_array_is_judged_by_its_header(shape, cause, tmp_path, load):
    with (tmp_path / "a.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    with zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "a.npy", "a.npy")
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match=cause):
            load(tmp_path / name)


def test_matlab_arrays_are_judged_before_they_are_unpacked(tmp_path, load):
    path = tmp_path / "a.mat"
    with h5py.File(path, "w") as file:
        file.create_dataset("gain", (1000, 1000, 1000), "f8", compression="gzip")
    with pytest.raises(InputError, match="1,000,000,000 entries; the limit"):
        load(path)
    savemat(path, {"sinr": np.ones((2, 3))})
    data = path.read_bytes()
    packed = zlib.compress(struct.pack("<II", 14, 2**31) + data[136:])
    path.write_bytes(data[:128] + struct.pack("<II", 15, len(packed)) + packed)
    with pytest.raises(InputError, match="unpacks to 2,147,483,648 bytes"):
        load(path)


def test_a_matlab_file_cannot_pull_in_another(tmp_path, load):
    np.ones(4).tofile(tmp_path / "other")
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("sinr", (2, 2), "f8", external=[(str(tmp_path / "other"), 0, 32)])
    with pytest.raises(InputError, match="stored in another file"):
        load(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.json", "[" * 100_000, "nesting"),
        ("a.json", '{"a":' * 40 + "1" + "}" * 40, "nesting"),
        ("a.toml", "a = " + "[" * 100_000, "nesting"),
        ("a.toml", "a." * 100_000 + "a = 1", "nesting"),
        ("a.csv", "cell,operator,sinr" + "\n" * (limits.MOST_ROWS + 2), "rows"),
        ("a.csv", "x," * 100_000, "columns"),
        ("a.csv", "cell,operator,sinr\n" + "".join(f"a,o{o},1\n" for o in range(1001)), "1,001 different operators"),
    ],
    ids=range(7),
)
def test_oversized_text_is_refused(name, content, cause, write, load):
    with pytest.raises(InputError, match=f"{cause}.*limit"):
        load(write(name, content))


def test_oversized_files_are_not_opened(tmp_path, load, monkeypatch):
    with (tmp_path / "a.csv").open("wb") as stream:
        stream.truncate(limits.MOST_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 512 MiB"):
        load(tmp_path / "a.csv")
    monkeypatch.setattr(limits, "MOST_TEXT_BYTES", limits.MIB)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2 * limits.MIB))
    with pytest.raises(InputError, match="unpacks to"):
        load(tmp_path / "a.xlsx")


@pytest.mark.parametrize("suffix", [".json", ".csv", ".npz"])
def test_200_000_prbs_can_be_read(suffix, tmp_path, load):
    grid = np.random.default_rng(0).normal(10, 8, (400, 500)).round(2)
    instance = cran_opt.Instance.from_sinr(sinr_db=grid, owner=np.arange(500) % 3, cloud_mbips=20, fronthaul_mbps=25)
    cran_opt.save(instance, tmp_path / f"a{suffix}")
    assert load(tmp_path / f"a{suffix}") == instance
