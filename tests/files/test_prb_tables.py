import unicodedata

import pytest

from cran_opt import InputError, Instance, Operator
from tests.files.writers import save_workbook

ROWS = [("Café", "A", 2.309), ("Café", "B", 34.477), ("Süd", "B", -6.13), ("Süd", "A", 11.5)]
CLEAN = "cell,operator,sinr_db\n" + "".join(f"{cell},{owner},{db:.3f}\n" for cell, owner, db in ROWS)
EXPECTED = Instance(
    cell=[0, 0, 1, 1],
    operator=[0, 1, 1, 0],
    sinr_db=[db for _, _, db in ROWS],
    operators=["A", "B"],
    cell_names=["Café", "Süd"],
    cloud_mbips=20,
    fronthaul_mbps=25,
)
LINES = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def headed(header):
    return "\n".join([header, *LINES[1:]])


FORMS = {
    "clean": CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")},
    "one stray byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": "\n".join(",".join(f'"{c}"' for c in row.split(";")) for row in GERMAN.splitlines()),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", "  "),
    "spaces after commas": CLEAN.replace(",", " , "),
    "upper case": headed("CELL,OPERATOR,SINR_DB"),
    "words": headed("Cell ID,Owner,SINR (dB)"),
    "unit in words": headed("Cell,Operator,SINR in dB"),
    "header on two lines": headed('cell,operator,"SINR\n[dB]"'),
    "savetxt's header": headed("# cell,operator,sinr_db"),
    "row of units": headed("cell,operator,sinr\n,,dB"),
    "units in cells": "cell,operator,sinr\n" + " dB\n".join(LINES[1:]) + "dB",
    "Unicode minus": CLEAN.replace("-", "\u2212"),
    "title": 'SINR per cell, operator and "run\n\n# exported, by us, today\nsep=;\n' + GERMAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n# note\n"),
    "extra columns": "\n".join(f"{'x' if i else 'site'},{line},{i or 'rsrp_dbm'}," for i, line in enumerate(LINES)),
    "one accent decomposed": CLEAN.replace("é", unicodedata.normalize("NFD", "é"), 1),
    "joined logs": "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
    "fenced": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form, write, load):
    assert load(write("prbs.CSV", FORMS[form])) == EXPECTED


def test_a_clean_file_draws_no_notice(write, load, caplog):
    load(write("prbs.csv", CLEAN))
    assert not caplog.text


def test_a_code_page_is_assumed_aloud_and_can_be_named(write, load, caplog):
    path = write("prbs.csv", "cell,operator,sinr_db\nМир,A,3\n", "cp1251")
    load(path)
    assert "line 2 is not UTF-8" in caplog.text
    assert load(path, encoding="cp1251").cell_names == ("Мир",)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("34.477", "34,477"), "row 3 has 4 cells.*decimal comma"),
        ("cell,operator,sinr_db,note\na,A,2,5,\n", "row 2 has 5 cells.*decimal comma"),
        (CLEAN.replace("Süd,B", '"Süd,B'), "row 4: a quote is not closed"),
        (CLEAN.replace("34.477", "about 34"), "row 3: sinr_db is 'about 34', not a number"),
        (CLEAN.replace("34.477", "3_4"), "row 3.*not a number"),
        (CLEAN.replace("34.477", "1.2.3"), "row 3.*not a number"),
        (CLEAN.replace("34.477", "34 dBm"), "row 3.*the column is in db"),
        (CLEAN.replace("34.477", "inf"), "row 3.*finite"),
        (CLEAN.replace("34.477", "2803.5"), "row 3.*check the unit"),
        (CLEAN.replace("Süd,A", "Süd,a"), r"'A' \(row 2\) and 'a' \(row 5\) differ only in letter case"),
        (CLEAN + "Total,,42.156\n", r"row 6 \(operator is empty\)"),
        (headed("cell,operator,sinr"), "row 4.*cannot be negative.*units='db'"),
        (headed("cell,operator,SINR (dBm)"), "is in dbm"),
        (headed("cell,operator,quality"), "no column sinr_db.*'quality'.*names={'sinr': 'COLUMN'}"),
        ("cell,operator,sinr_db,SINR dB\na,A,1,2\n", "could each hold sinr"),
        ("cell;operator;sinr\na;A;1,234\n", "'1,234' in row 2 may hold decimals or thousands"),
        ("cell;operator;sinr\na;A;1,5\na;A;2.5\n", "mixes decimal marks"),
        (LINES[0], "no rows under the header"),
        ("", "the file is empty"),
    ],
)
def test_doubtful_tables_are_refused_with_place_and_cause(text, cause, write, load):
    with pytest.raises(InputError, match=f"prbs.csv: .*{cause}"):
        load(write("prbs.csv", text))


@pytest.mark.parametrize("marker", ["", "-", "\u2013", "NaN", "N/A", "-101", "-999", "-99.9", "9999", "no signal"])
def test_a_missing_reading_is_named_and_skipped_only_on_request(marker, write, load, caplog):
    path = write("prbs.csv", "\n".join([*LINES[:2], f"Café,A,{marker}", *LINES[2:]]))
    for options in ({}, {"missing": marker}):
        with pytest.raises(InputError, match="row 3"):
            load(path, **options)
    assert load(path, missing=[marker], skip_missing=True) == EXPECTED
    assert "skipped 1 of 5 PRBs for a missing reading: row 3" in caplog.text


def test_an_undeclared_sentinel_is_neither_read_nor_skipped(write, load):
    path = write("prbs.csv", CLEAN + "Süd,A,-101.0\nSüd,A,-999\n")
    with pytest.raises(InputError, match="row 6.*missing='-101'"):
        load(path, missing=-999, skip_missing=True)
    assert load(path, missing=[-999, "none"], skip_missing=True).sinr_db[-1] == -101


@pytest.mark.parametrize(
    ("row", "doubt"),
    [
        ("Süd,A,95.5", "above 90 dB is implausible, at row 6"),
        ("Süd,A,-50", "row 6: sinr_db is -50, far below the rest"),
        ("Süd,-,5", "'-' (row 6): taken as a name"),
        ("#Süd,A,5", "commented out"),
    ],
)
def test_implausible_rows_draw_a_warning(row, doubt, write, load, caplog):
    assert load(write("prbs.csv", CLEAN + row)).n_prbs == 5
    assert doubt in caplog.text


def test_a_column_with_no_unit_is_linear_and_says_so(write, load, caplog):
    path = write("prbs.csv", "cell,operator,SINR\na,A,10\na,A,1\n")
    assert load(path).sinr_db.tolist() == [10, 0]
    assert "taken as linear, yet all are below 60" in caplog.text
    assert load(path, units="dB").sinr_db.tolist() == [10, 1]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        (["1,234", "0,5"], {}, [1.234, 0.5]),
        (["1.234,5", "1.000"], {}, [1234.5, 1000]),
        (["1,234.5", "1,000"], {}, [1234.5, 1000]),
        (["1\u00a0234,5", "2,5E+01"], {}, [1234.5, 25]),
        (["1,234"], {"decimal": "."}, [1234]),
        (["1,234"], {"decimal": ","}, [1.234]),
    ],
)
def test_the_cells_settle_the_decimal_mark(cells, options, values, write, load):
    path = write("prbs.csv", "cell;operator;sinr\n" + "".join(f"a;A;{cell}\n" for cell in cells))
    assert load(path, **options).sinr == pytest.approx(values)


def test_columns_can_be_named(write, load):
    path = write("prbs.csv", headed("Mast,Kunde,Güte (dB)"))
    assert load(path, names={"cell": "mast", "operator": "Kunde", "sinr": "Güte (dB)"}) == EXPECTED


def test_labels_may_be_any_text(write, load):
    instance = load(write("prbs.csv", "cell,operator,sinr_db\n10,NA,1\n9.0,=1+1,2\n9,None,3\n"))
    assert instance.cell_names == ("9", "10")
    assert [instance.operators[o].name for o in instance.operator] == ["NA", "=1+1", "None"]
    twins = write("twins.csv", "cell,operator,sinr_db\nx,a,1\nx,A,2\n")
    assert load(twins, operators=["a", "A"]).operator.tolist() == [0, 1]


def test_operators_are_matched_by_name_and_cells_can_be_ordered(write, load, caplog):
    path = write("prbs.csv", CLEAN)
    assert load(path, operators=[Operator("B", weight=2)]).weight.tolist() == [1, 2]
    assert load(path, operators=["B", "A"]).operator.tolist() == [1, 0, 0, 1]
    assert load(path, cell_names=["Süd", "Café"]).cell.tolist() == [1, 1, 0, 0]
    load(path, fronthaul_mbps=[1, 2])
    assert "in the order Café, Süd" in caplog.text
    with pytest.raises(InputError, match="those declared are 'A', 'C'"):
        load(path, operators=["A", "C"])


def test_a_workbook_is_searched_for_its_table(tmp_path, load):
    path, table = tmp_path / "prbs.xlsx", [["Survey"], [], [None, "Cell", "Operator", "SINR (dB)"]]
    table += [[None, *row] for row in ROWS[:3]] + [[], [None, "Süd", "A", "11,5"]]
    save_workbook(path, notes=[["read me"]], monday=table)
    assert load(path) == EXPECTED
    save_workbook(path, monday=table, tuesday=[*table, [None, "Süd", "A", None]])
    with pytest.raises(InputError, match="'monday', 'tuesday' each hold a table: give sheet="):
        load(path)
    with pytest.raises(InputError, match=r"row 9 \(SINR \(dB\) is empty"):
        load(path, sheet="Tuesday")
