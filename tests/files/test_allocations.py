import json

import numpy as np
import pytest
from scipy.io import savemat

import cran_opt
from cran_opt import InputError, Instance, load_allocation
from cran_opt.network.checker import verify
from tests.files.writers import save_v73, save_workbook

INSTANCE = Instance(
    cell=[0, 0, 0, 1, 1, 1],
    operator=[0, 1, 1, 0, 1, 0],
    sinr_db=[3, 30, -25, 12, 20, 5],
    operators=["A", "B"],
    cell_names=["north", "south"],
    cloud_mbips=50,
    fronthaul_mbps=20,
)
MCS = [0, 26, -1, 13, 20, 1]
RATE = [bits / 168 for bits in (16, 712, 0, 224, 440, 24)]
BITS = [3, 8, 0, 5, 6, 3]
GRID = {"rate": np.reshape(RATE, (2, 3)), "bits": np.reshape(BITS, (2, 3))}


def table(**columns):
    return "\n".join(",".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)])


def assert_is_the_allocation(allocation):
    assert (allocation.rate.tolist(), allocation.bits.tolist()) == (RATE, BITS)


def broken(allocation, instance=INSTANCE):
    return [(v.constraint, v.place.split(" (")[0]) for v in verify(instance, allocation).violations]


@pytest.fixture
def read(write):
    def make(content, instance=INSTANCE, **options):
        if isinstance(content, str):
            return load_allocation(write("mine.csv", content), instance, **options)
        return load_allocation(write("mine.json", json.dumps(content, default=np.ndarray.tolist)), instance, **options)

    return make


@pytest.mark.parametrize(
    "content",
    [
        {"rate": RATE, "bits": BITS},
        {"MCS": MCS, "Bits": BITS, "slices": None},
        GRID,
        {key: values.T for key, values in GRID.items()},
        [{"rate": rate, "bits": bits} for rate, bits in zip(RATE, BITS, strict=True)],
        table(rate=RATE, bits=BITS),
        table(mcs=[max(index, 0) for index in MCS], bits=BITS),
        table(mcs=[index if index >= 0 else "-" for index in MCS], bits=BITS),
        table(**{"Rate (Mbps)": [f"{0.168 * rate:.3f}" for rate in RATE], "bits": BITS}),
        "My run\n\n" + table(RATE=[f"{r:.3f}" for r in RATE], Bits=BITS).replace(",", ";").replace(".", ","),
        table(prb=range(6, 0, -1), rate=RATE[::-1], bits=BITS[::-1]),
        table(cell=["south"] * 3 + ["North"] * 3, rate=RATE[3:] + RATE[:3], bits=BITS[3:] + BITS[:3]),
        table(cell=[2, 2, 2, 1, 1, 1], prb=[3, 2, 1] * 2, operator="ABABBA", rate=RATE[::-1], bits=BITS[::-1]),
    ],
)
def test_each_layout_gives_the_same_allocation(content, read):
    allocation = read(content)
    assert_is_the_allocation(allocation)
    assert allocation.cloud_mbips is None and not broken(allocation)


def test_binary_containers(tmp_path):
    savemat(tmp_path / "v5.mat", {"out": {"mcs": np.add(MCS, 1.0).reshape(2, 3), "bits": GRID["bits"]}})
    assert_is_the_allocation(load_allocation(tmp_path / "v5.mat", INSTANCE, first_mcs=1))
    save_v73(tmp_path / "v73.mat", GRID | {"slice_fronthaul_mbps": [[1.0, 2], [3, 4]], "cloud_mbips": 50.0})
    allocation = load_allocation(tmp_path / "v73.mat", INSTANCE)
    assert_is_the_allocation(allocation)
    assert allocation.cloud_mbips is None and allocation.fronthaul_mbps.tolist() == [[1, 2], [3, 4]]
    np.savez(tmp_path / "a.npz", x=np.float32(RATE), y=np.int8(BITS))
    assert_is_the_allocation(load_allocation(tmp_path / "a.npz", INSTANCE, names={"rate": "x", "bits": "y"}))
    save_workbook(tmp_path / "a.xlsx", mine=[["rate", "bits"], *zip(np.round(RATE, 4), BITS, strict=True)])
    assert_is_the_allocation(load_allocation(tmp_path / "a.xlsx", INSTANCE))


def test_cells_of_different_sizes_may_be_ragged_or_padded(read):
    instance = INSTANCE.replace(cell=[1, 0, 1, 1, 1, 0])
    order = [[1, 5], [0, 2, 3, 4]]
    ragged = {key: [[values[i] for i in row] for row in order] for key, values in (("rate", RATE), ("bits", BITS))}
    assert_is_the_allocation(read(ragged, instance))
    assert_is_the_allocation(read({key: [rows[0] + [0, 0], rows[1]] for key, rows in ragged.items()}, instance))
    with pytest.raises(InputError, match="more entries for cell north"):
        read({key: [rows[0] + [1, 1], rows[1]] for key, rows in ragged.items()}, instance)


@pytest.mark.parametrize("style", [".2f", ".3f", ".4f", ".6f", ".3g", ".5g", "g"])
@pytest.mark.parametrize("rates", ["lte", "nr2"])
def test_every_printed_table_value_is_recognised(rates, style, read, caplog):
    exact = INSTANCE.replace(rates=rates).rate_table
    instance = Instance.from_sinr(np.full((1, len(exact)), 1e3), rates=rates, cloud_mbips=1, fronthaul_mbps=1)
    allocation = read(table(rate=[format(rate, style) for rate in exact], bits=[8] * len(exact)), instance)
    assert allocation.rate.tolist() == list(exact)
    assert "taken as rounded values" in caplog.text


@pytest.mark.parametrize("digits", [3, 17])
@pytest.mark.parametrize("stray", [0.1, 0.096, 0.094, 0.0951, 0.14, 0.2, 0.0952391])
def test_a_rate_off_the_table_stays_off_it(stray, digits, read):
    rate = [stray] + [round(value, digits) for value in RATE[1:]]
    allocation = read({"rate": rate, "bits": BITS})
    assert allocation.rate[0] == stray
    assert ("17g", "PRB 0") in broken(allocation)


def test_one_decimal_proves_nothing(read):
    assert read({"rate": [0.1, 4.2, 0, 1.3, 2.6, 0.1], "bits": BITS}).rate.tolist() == [0.1, 4.2, 0, 1.3, 2.6, 0.1]


def test_a_rounding_of_two_table_values_is_left_alone(read, caplog):
    allocation = read({"rate": [0.23, 2.57, 0, 0.23, 0.23, 0.23], "bits": BITS}, INSTANCE.replace(rates="nr1"))
    assert allocation.rate[:2].tolist() == [240 / 1024, 2.57]
    assert "2.57 could be a rounding of two" in caplog.text


def test_relaxed_rates_are_never_snapped(read):
    rounded = np.round(RATE, 3).tolist()
    assert read({"rate": rounded, "bits": BITS}, relaxed=True).rate.tolist() == rounded


def test_indices_in_the_rate_column_are_read_as_such_only_on_request(read, caplog):
    assert read({"rate": MCS, "bits": BITS}).rate.tolist() == MCS
    assert "if these are MCS indices" in caplog.text
    assert_is_the_allocation(read({"rate": MCS, "bits": BITS}, first_mcs=0))


def test_slices_are_matched_by_operator(read):
    slices = [
        {"operator": "B", "cloud_mbips": 2, "fronthaul_mbps": [3, 4]},
        {"operator": "A", "cloud_mbips": 1, "fronthaul_mbps": [1, 2]},
    ]
    allocation = read({"rate": RATE, "bits": BITS, "slices": slices})
    assert (allocation.cloud_mbips.tolist(), allocation.fronthaul_mbps.tolist()) == ([1, 2], [[1, 2], [3, 4]])


def test_rows_that_the_instance_skipped_are_skipped_here_too(read):
    text = table(rate=[*RATE[:2], "NaN", *RATE[2:]], bits=[*BITS[:2], "", *BITS[2:]])
    with pytest.raises(InputError, match=r"7 rows \(row 4 lacks a value\)"):
        read(text)
    assert_is_the_allocation(read(text, skip_missing=True))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"rate": RATE}, "no array bits"),
        ({"rate": RATE[:5], "bits": BITS[:5]}, "5 entries, but the instance has 6 PRBs; dead PRBs need entries"),
        ({"rate": RATE, "bits": BITS[:5]}, r"but bits has \(5,\)"),
        ({"rate": [None, *RATE[1:]], "bits": BITS}, r"rate\[0\].*missing"),
        ({"rate": ["fast", *RATE[1:]], "bits": BITS}, r"rate\[0\] must be a number"),
        ({"mcs": np.add(MCS, 1), "bits": BITS}, "is 27.*first_mcs=1"),
        ({"mcs": [0.5, *MCS[1:]], "bits": BITS}, "is 0.5"),
        ({"format": 2, "rate": RATE, "bits": BITS}, "newer"),
        ({"status": "infeasible", "rate": None, "bits": None}, "no allocation: its status is 'infeasible'"),
        ({"rate": RATE, "bits": BITS, "slices": [{"operator": "A"}, {"operator": "Z"}]}, "the slices are of 'A', 'Z'"),
        (table(rate=["", *RATE[1:]], bits=BITS), "row 2.*missing"),
        (table(operator="BAAABA", rate=RATE, bits=BITS), "row 2 has operator 'B', but stands for PRB 0"),
        (table(operator="BXXBXB", rate=RATE, bits=BITS), "row 3: operator 'X' is not among"),
        (table(cell=[0, 0, 0, 1, 1, 1], prb=[0, 1, 1] * 2, rate=RATE, bits=BITS), "the same cell and PRB"),
        (table(rate=RATE, bits=BITS, slice_cloud_mbips=range(6)), "one finite value on all the rows of a slice"),
    ],
)
def test_bad_allocations_are_refused_with_place_and_cause(content, cause, read):
    with pytest.raises(InputError, match=rf"mine\.\w+: .*{cause}"):
        read(content)


def one_lte_prb(tmp_path, heading, index, **options):
    instance = cran_opt.Instance.from_sinr(sinr_db=[[7.2]], cloud_mbips=5, fronthaul_mbps=20)
    (tmp_path / "mine.csv").write_text(f"{heading},bits\n{index},8\n")
    return cran_opt.check(instance, cran_opt.load_allocation(tmp_path / "mine.csv", instance, **options))


@pytest.mark.parametrize(
    ("index", "mbps"), [(0, 0.016), (10, 0.144), (11, 0.144), (20, 0.408), (21, 0.408), (22, 0.44), (28, 0.712)]
)
def test_i_mcs_follows_the_uplink_table(index, mbps, tmp_path):
    for report in (one_lte_prb(tmp_path, "I_MCS", index), one_lte_prb(tmp_path, "mcs", index, mcs_index="i_mcs")):
        assert report.objective == pytest.approx(mbps)
        assert report.feasible == (index <= 22)


def test_a_plain_mcs_is_the_row_of_the_table_and_says_so(tmp_path, caplog):
    assert one_lte_prb(tmp_path, "I_TBS", 21).objective == pytest.approx(0.488)
    assert "i_mcs" not in caplog.text
    assert one_lte_prb(tmp_path, "mcs", 21).objective == pytest.approx(0.488)
    assert "taken as I_TBS" in caplog.text and "mcs_index='i_mcs'" in caplog.text
    with pytest.raises(cran_opt.InputError, match="0 to 26.*mcs_index='i_mcs'"):
        one_lte_prb(tmp_path, "mcs", 28)
