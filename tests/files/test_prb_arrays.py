import itertools
import math

import numpy as np
import pytest
from scipy.io import savemat

from cran_opt import InputError, Instance
from tests.files.writers import save_v73

CELLS, PRBS = 3, 12
RNG = np.random.default_rng(5)
GAIN = RNG.uniform(0.1, 1, (CELLS, CELLS, PRBS)) + 20 * np.eye(CELLS)[:, :, None]
OWNER = np.tile([0, 1, 1, 2], (CELLS, 3))
POWER, NOISE = RNG.uniform(1, 2, (CELLS, PRBS)), 0.3


def by_hand(power=POWER, noise=NOISE):
    """(4) in dB, term by term."""
    power = np.broadcast_to(power, (CELLS, PRBS))
    sinr_db = []
    for k, s in itertools.product(range(CELLS), range(PRBS)):
        others = sum(GAIN[k, j, s] * power[j, s] for j in range(CELLS) if j != k)
        sinr_db.append(10 * math.log10(GAIN[k, k, s] * power[k, s] / (others + noise)))
    return np.array(sinr_db)


SINR_DB = by_hand().reshape(CELLS, PRBS)
WRITERS = {
    "v5.mat": savemat,
    "v7.mat": lambda path, variables: savemat(path, {"run": variables}, do_compression=True),
    "v73.mat": save_v73,
    "arrays.npz": lambda path, variables: np.savez(path, **variables),
}


@pytest.fixture
def npz(tmp_path):
    def make(**variables):
        np.savez(tmp_path / "arrays.npz", **variables)
        return tmp_path / "arrays.npz"

    return make


def assert_is_the_network(instance):
    assert instance.sinr_db == pytest.approx(SINR_DB.ravel())
    assert instance.operator.tolist() == OWNER.ravel().tolist()
    assert instance.cell.tolist() == np.repeat(range(CELLS), PRBS).tolist()


@pytest.mark.parametrize("name", WRITERS)
def test_complex_gains_in_each_container(name, tmp_path, load, caplog):
    amplitude = np.sqrt(GAIN) * np.exp(2j * np.pi * np.random.default_rng(0).random(GAIN.shape))
    variables = {"H": amplitude, "owner": OWNER + 1.0, "power_dBm": 10 * np.log10(POWER) + 30, "noise": NOISE}
    WRITERS[name](tmp_path / name, variables)
    assert_is_the_network(load(tmp_path / name))
    assert "taken as [receiver, transmitting cell, PRB]" in caplog.text
    assert "|h|^2" in caplog.text
    assert "implausible" not in caplog.text


def test_a_square_version_73_array_is_not_transposed(tmp_path, load, caplog):
    save_v73(tmp_path / "a.mat", {"run": {"sinr_db": [[1.0, 2], [3, 4]]}})
    assert load(tmp_path / "a.mat").sinr_db.tolist() == [1, 2, 3, 4]
    assert "it may be the other way round" in caplog.text


def test_matlab_places_count_from_one_and_owners_may_be_text(tmp_path, load):
    savemat(tmp_path / "a.mat", {"sinr_db": [[1, np.nan, 3]], "owner": np.array(["Köln", "B", "B"], object)})
    with pytest.raises(InputError, match=r"sinr_db\(1, 2\) is nan"):
        load(tmp_path / "a.mat")
    instance = load(tmp_path / "a.mat", skip_missing=True)
    assert [instance.operators[o].name for o in instance.operator] == ["Köln", "B"]


@pytest.mark.parametrize("axes", list(itertools.permutations(["rx", "tx", "prb"])))
def test_every_axis_order(axes, npz, load):
    gain = GAIN.transpose([["rx", "tx", "prb"].index(axis) for axis in axes])
    turn = np.transpose if axes[0] == "prb" else np.asarray
    assert_is_the_network(load(npz(gain=gain, owner=turn(OWNER), power=turn(POWER)), axes=axes, noise=NOISE))


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"sinr_dB": SINR_DB, "owner": OWNER}, {}),
        ({"sinr": 10 ** (SINR_DB / 10), "owner": OWNER[0] + 1}, {"first_index": 1, "operators": list("ABC")}),
        ({"Q": SINR_DB.T, "who": OWNER.T}, {"names": {"sinr": "Q", "owner": "who"}, "units": "db", "axes": "prb,cell"}),
        ({"sinr_db": SINR_DB.ravel(), "cell": np.repeat([1, 2, 3], PRBS), "operator": OWNER.ravel()}, {}),
        ({"gain_db": 10 * np.log10(GAIN), "owner": OWNER, "SNR_dB": 20}, {"power": POWER, "noise": "300mW"}),
        ({"gain": -np.sqrt(GAIN), "owner": OWNER}, {"units": "amplitude", "power": POWER.tolist(), "noise": NOISE}),
        ({"gain": GAIN * 1e-12, "owner": OWNER, "power": POWER}, {"noise": f"{10 * math.log10(NOISE) - 90} dBm"}),
    ],
)
def test_layouts_and_units(variables, options, npz, load):
    assert_is_the_network(load(npz(**variables), **options))


def test_absent_power_and_noise_are_one_and_said_aloud(npz, load, caplog):
    assert load(npz(gain=GAIN, owner=OWNER)).sinr_db == pytest.approx(by_hand(1, 1))
    assert "no power is given" in caplog.text and "no noise is given" in caplog.text


def test_a_lone_array_takes_its_owners_from_options(tmp_path, load, caplog):
    path = tmp_path / "drop.npy"
    np.save(path, SINR_DB)
    np.save(tmp_path / "who.npy", OWNER)
    assert_is_the_network(load(path, units="db", owners=tmp_path / "who.npy"))
    shared = load(path, units="db", owners=[2, 10, 0], operators=list("ABC"))
    assert shared.operator.tolist() == ([0] * 2 + [1] * 10) * CELLS
    assert load(path, units="db").n_operators == 1
    assert "one operator owns every PRB" in caplog.text


@pytest.mark.parametrize(
    ("variables", "options", "cause"),
    [
        ({"gain": GAIN.T}, {}, r"shape \(12, 3, 3\).*axes="),
        ({"sinr_db": SINR_DB.T, "owner": OWNER}, {}, "check axes="),
        ({"gain": GAIN, "sinr": SINR_DB}, {}, "both SINRs and gains"),
        ({"a": GAIN, "b": OWNER}, {}, r"among a \(3, 3, 12\), b"),
        ({"gain": GAIN}, {"names": {"gain": "G"}}, "there is no variable 'G'"),
        ({"gain": -GAIN}, {}, r"gain\[0, 0, 0\]: gain is -2.*units='db'"),
        ({"gain": GAIN * 1j}, {"units": "db"}, "complex"),
        ({"gain": GAIN, "noise": -104}, {}, "units={'noise': 'dbm'}"),
        ({"gain": GAIN, "power": [1, 2]}, {}, "one for each of the 3 cells"),
        ({"gain_db": np.where(GAIN.max() == GAIN, -999, GAIN)}, {}, "missing='-999'"),
        ({"sinr_db": [[3, -101]]}, {}, r"sinr_db\[0, 1\].*missing='-101'"),
        ({"sinr_db": [[3j, 1]]}, {}, "real numbers"),
        ({"sinr_db": [[3, 1]], "owner": [[1, 1.5]]}, {}, "whole number"),
        ({"sinr_db": [[3, 1]], "owner": [[1, -1]]}, {}, r"the cell, owner or user of sinr_db\[0, 1\]"),
        ({"sinr_db": [[3, 1]], "owner": [[1, 2]]}, {"operators": list("ABC")}, "first_index=0 or 1"),
        ({"sinr_db": [[3, 1]], "owner": [[0, 2]]}, {"operators": list("AB")}, "numbered 0 to 2"),
        ({"sinr_db": [[3, 1]]}, {"operators": list("AB")}, "no variable holds the owners"),
        ({"sinr_db": [[3, 1]]}, {"owners": [1, 2]}, "gives out 3 PRBs per cell"),
    ],
)
def test_doubtful_arrays_are_refused(variables, options, cause, npz, load):
    with pytest.raises(InputError, match=cause):
        load(npz(**variables), **options)


def test_a_missing_gain_costs_the_prb_of_its_receiver(npz, load, caplog):
    gain_db = 10 * np.log10(GAIN)
    gain_db[1, 2, 5] = -101
    path = npz(gain_db=gain_db, owner=OWNER, power=POWER, noise=NOISE)
    load(path)
    assert "exactly -101 dB" in caplog.text
    skipped = load(path, missing=-101, skip_missing=True)
    assert skipped.sinr_db == pytest.approx(np.delete(SINR_DB, PRBS + 5))
    assert "gain_db[1, 2, 5] is -101" in caplog.text


def test_constructors_agree_with_the_equation():
    capacities = {"cloud_mbips": 1, "fronthaul_mbps": 2}
    assert_is_the_network(Instance.from_gains(GAIN, OWNER + 1, power=POWER, noise=NOISE, **capacities))
    assert_is_the_network(Instance.from_gains(GAIN, OWNER, power=POWER * 1e-13, noise=NOISE * 1e-13, **capacities))
    assert_is_the_network(Instance.from_sinr(10 ** (SINR_DB / 10), OWNER[0], **capacities))
    assert_is_the_network(Instance.from_sinr(sinr_db=SINR_DB, owner=np.array(list("ABC"))[OWNER], **capacities))
    per_cell = Instance.from_gains(GAIN, power=[1, 2, 3], noise=NOISE, **capacities)
    assert per_cell.sinr_db == pytest.approx(by_hand([[1], [2], [3]]))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sinr": [[1, -2]]}, r"sinr\[0, 1\] must be at least 0"),
        ({"sinr": [[1]], "sinr_db": [[1]]}, "either"),
        ({"sinr": [[1, 2]], "owner": [0, 1, 2]}, "owner has shape"),
        ({"sinr": [[1, 2]], "owner": [0, np.nan]}, r"owner\[0, 1\]"),
        ({"sinr": [[1, 2]], "operators": ["A", "B"]}, "need an owner"),
        ({"sinr": [[1, 2]], "max_bit": 3}, "did you mean 'max_bits'"),
    ],
)
def test_constructors_refuse_bad_arrays(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Instance.from_sinr(**arguments, cloud_mbips=1, fronthaul_mbps=1)


def test_implausible_gains_draw_a_warning(npz, load, caplog):
    load(npz(gain=1 / GAIN))
    assert "the weakest on 100%" in caplog.text
    load(npz(gain=GAIN * np.eye(CELLS)[:, :, None]), noise=1e-13)
    assert "above 90 dB is implausible" in caplog.text
    near_and_far = GAIN * np.array([1, 100, 10_000])[:, None]
    load(npz(gain=near_and_far))
    assert "transposed" not in caplog.text
    load(npz(gain=near_and_far.transpose(1, 0, 2)))
    assert "may be transposed" in caplog.text
