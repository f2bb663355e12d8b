"""What is written reads back exactly, and other programs see the same numbers and only plain text."""

import csv
import datetime
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from survolike import files
from survolike.errors import InputError
from survolike.matrix import Array, Matrix, Table

AWKWARD = [
    *[
        "",
        " ",
        "1",
        "007",
        "1.5",
        "1,5",
        "-3",
        "1e5",
        "NA",
        "-",
        "<0.1",
        "=1+1",
        "@x",
        "+a",
        "'",
        "'a'",
        "'=1",
    ],
    *["Total", "mean", "2001-06-22", "1/2/2003", "6:00", "# note", "Source: a b c", "a\nb", " a ", 'say "x"'],
    *[
        "a;1;2",
        "a b",
        "Date",
        "ID",
        "Time",
        "unit",
        "ppb",
        "µg/m³",
        "label",
        "sep=;",
        "漢字",
        "<html",
        "X2",
        "%PDF-",
    ],
]
labels = st.sampled_from(AWKWARD) | st.text(st.characters(exclude_categories=["Cc", "Cs", "Cn"]), max_size=4)
numbers = st.floats() | st.sampled_from([-999.0, 1.0, 2.0, 3.0, 1.234, np.nan, 37000.0])
FORMATS = [("m.csv", "."), ("m.csv", ","), ("m.TXT", "."), ("m.xlsx", ".")]


@st.composite
def matrices(draw):
    cols = draw(st.lists(labels, min_size=1, max_size=4))
    rows = draw(st.lists(labels, min_size=1, max_size=4))
    values = [[draw(numbers) for _ in cols] for _ in rows]
    return Matrix(values, rows, cols, "M", draw(st.just({}) | st.fixed_dictionaries({"row_title": labels})))


@st.composite
def tables(draw):
    size = draw(st.integers(1, 4))
    column = st.sampled_from([labels, numbers]).flatmap(
        lambda cell: st.lists(cell, min_size=size, max_size=size)
    )
    return Table(draw(st.dictionaries(labels, column, min_size=1, max_size=4)), "T")


def again(value, folder, name="m.csv", decimal=".", read=files.load):
    (folder / name).write_bytes(files.encode(value, name, decimal=decimal))
    return read(folder / name).value


@pytest.mark.filterwarnings("ignore::survolike.errors.ResultWarning")
@settings(max_examples=150)
@given(matrices(), st.sampled_from(FORMATS))
def test_any_matrix_reads_back_exactly(tmp_path, M, form):
    back = again(M, tmp_path, *form)
    assert (back.rows, back.cols) == (M.rows, M.cols)
    assert_array_equal(back.values, M.values)


@pytest.mark.filterwarnings("ignore::survolike.errors.ResultWarning")
@settings(max_examples=150)
@given(tables(), st.sampled_from(FORMATS))
def test_any_table_reads_back_exactly(tmp_path, T, form):
    back = again(T, tmp_path, *form, read=files.read_table)
    assert list(back.columns) == list(T.columns)
    for title, column in T.columns.items():
        assert_array_equal(back.columns[title], column)


@pytest.mark.parametrize("form", FORMATS)
def test_units_sites_and_limits_read_back(tmp_path, form):
    meta = {
        "row_title": "Date",
        "units": {"Fe": "ng/m3"},
        "labels": {"Site": ["7", "B"]},
        "below_limit": {"Fe": [[0, 0.25]], "Cu": [[1, None]]},
    }
    M = Matrix([[np.nan, 1], [2, np.nan]], ["2001-01-01", "2001-01-02"], ["Fe", "Cu"], meta=meta)
    back = again(M, tmp_path, *form)
    assert (back.digest, back.meta) == (M.digest, meta)


def test_an_ordinary_matrix_gives_an_ordinary_file():
    M = Matrix(
        [[0.1 + 0.2, 2], [np.nan, -1e-30]],
        ["a", "b,c"],
        ["PM2.5", "Ammonium Ion"],
        meta={"row_title": "Site"},
    )
    assert files.encode(M, "m.csv") == b'Site,PM2.5,Ammonium Ion\na,0.30000000000000004,2\n"b,c",NA,-1e-30\n'


def test_formulas_stay_text():
    M = Matrix([[1 / 3, -2]], ["=1+1"], ["@SUM(A1)", "-2+3"])
    header, row = csv.reader(io.StringIO(files.encode(M, "m.csv").decode()))
    assert (header[1:], row[0]) == (["'@SUM(A1)", "'-2+3"], "'=1+1")
    sheet = openpyxl.load_workbook(io.BytesIO(files.encode(M, "m.xlsx"))).active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [("=1+1", "s"), (1 / 3, "n"), (-2, "n")]


def test_a_workbook_holds_no_time_of_writing():
    book = openpyxl.load_workbook(io.BytesIO(files.encode(Matrix([[1]]), "m.xlsx")))
    assert book.properties.modified.year == 2000


def test_an_array_has_a_row_for_each_cell():
    A = Array(np.arange(4).reshape(2, 1, 2), [["a", "b"], ["c"], ["d", "e"]], ["u", "v", "w"])
    assert files.encode(A, "a.csv") == b"u,v,w,value\na,c,d,0\na,c,e,1\nb,c,d,2\nb,c,e,3\n"


def test_what_cannot_be_written_is_refused():
    with pytest.raises(InputError, match="must end in"):
        files.encode(Matrix([[1]]), "m.docx")
    with pytest.raises(InputError, match="do not fit"):
        files.encode(Matrix(np.zeros((1, 16384))), "m.xlsx")
    with pytest.raises(InputError, match="U\\+001B"):
        files.encode(Matrix([[1]], ["\x1b[0m"]), "m.csv")


@pytest.mark.parametrize("form", FORMATS)
def test_a_true_minus_999_and_repeated_labels_come_back(tmp_path, form):
    M = Matrix(
        [[-999, np.nan, 1, 2]], ["a"], ["Fe", "Fe", "NA", "NA"], "M", {"labels": {"End": ["2001-06-22"]}}
    )
    back = again(M, tmp_path, *form)
    assert (back.rows, back.cols, back.meta["labels"]) == (M.rows, M.cols, M.meta["labels"])
    assert_array_equal(back.values, M.values)
    assert np.isnan(files.read(tmp_path / form[0], missing=-999).values[0, 0])


def test_minus_999_is_a_code_again_once_a_spreadsheet_has_saved_the_file(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(files.encode(Matrix([[-999, 1]]), "m.xlsx")))
    assert book.active["B2"].value == -999
    book.save(tmp_path / "m.xlsx")
    assert_array_equal(files.read(tmp_path / "m.xlsx").values, [[np.nan, 1]])


def test_a_workbook_holds_dates_as_dates_and_empty_notes_as_empty_cells(tmp_path):
    days, notes = (np.array(texts, dtype=object) for texts in (["2021-03-01", "2021-03-04"], ["", "weak"]))
    T = Table({"Date": days, "x": np.array([1.0, 2.0]), "notes": notes})
    sheet = openpyxl.load_workbook(io.BytesIO(files.encode(T, "t.xlsx"))).active
    assert list(sheet.values)[1] == (datetime.datetime(2021, 3, 1), 1, None)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize("cols", [["Slope", "LOD", "LOQ"], ["LOD", "Slope"], ["LOQ", "LOD", "RMSE", "R2"]])
def test_headings_of_limits_and_empty_labels_are_written_without_an_apostrophe(tmp_path, name, cols):
    import pandas

    values = np.arange(3.0 * len(cols)).reshape(3, -1) + 0.5
    labels = {"Kind": ["blank 1", "", "standard 2"]}
    X = Matrix(values, ["A", "B", "C"], cols, meta={"row_title": "Sample", "labels": labels})
    (path := tmp_path / name).write_bytes(files.encode(X, name))
    peer = (pandas.read_csv if name.endswith("csv") else pandas.read_excel)(path)
    assert list(peer.columns) == ["Sample", "Kind", *cols] and peer.Kind.isna().tolist() == [
        False,
        True,
        False,
    ]
    back = files.read(path)
    assert (back.rows, back.cols, back.values.tolist()) == (X.rows, X.cols, values.tolist())
    assert list(back.meta["labels"]["Kind"]) == labels["Kind"]


@pytest.mark.parametrize("form", FORMATS)
def test_the_wavelengths_of_an_array_are_written_as_numbers(tmp_path, form):
    labels = [["2", "10", "1"], ["300.5", "300", "250"], ["007", "240"]]
    A = Array(np.arange(18.0).reshape(3, 3, 2), labels, ["sample", "emission", "excitation"])
    back = again(A, tmp_path, *form, read=lambda path: files.load(path, long=[*A.modes, "value"]))
    assert b"10,300.5,'007,6" in files.encode(A, "a.csv")
    order = [[found.index(label) for label in wanted] for found, wanted in zip(back.labels, labels)]
    assert_array_equal(back.values[np.ix_(*order)], A.values)
