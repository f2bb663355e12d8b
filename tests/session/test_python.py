import numpy as np
import pandas as pd
import pytest

import survolike as sv


def test_every_kind_of_value_comes_back_whole_in_a_new_session(session, tmp_path):
    values = {
        "small": sv.Matrix([[1, np.nan]], ["Åland 東京"], ["a b", ""], "INV(X)", {"units": {"a b": "µg"}}),
        "large": sv.Matrix(np.random.default_rng(0).normal(size=(300, 300))),
        "cube": sv.Array(np.arange(8.0).reshape(2, 2, 2), ["ab", None, "cd"], ["x", "y", "z"]),
        "table": sv.Table({"n": [1, np.nan], "site": ["A", ""]}),
    }
    for name, value in values.items():
        session[name] = value
    with sv.Session(tmp_path) as other:
        for name, value in values.items():
            found = other[name.upper()]
            assert (found.digest, found.name, found.meta) == (value.digest, value.name or name, value.meta)


def test_a_replaced_array_leaves_no_file_behind(session, tmp_path):
    for x in 1, 2:
        session["A"] = np.full((300, 300), x)
    (file,) = (tmp_path / "matrices").glob("*.npy")
    assert np.load(file)[0, 0] == 2


def test_a_matrix_cannot_be_changed_through_its_source():
    source = np.ones((2, 2))
    a = sv.Matrix(source)
    source[0, 0] = 5
    with pytest.raises(ValueError, match="read-only"):
        a.values[0, 0] = 5
    assert a.values[0, 0] == 1


def test_pandas_both_ways(session):
    frame = pd.DataFrame({"Zn": [1.0, 2.0]}, index=pd.to_datetime(["2020-01-31", "2020-02-01"]))
    session["X"], session["T"] = frame, frame.assign(site=["A", None])
    assert session["X"].rows == ("2020-01-31", "2020-02-01")
    assert session["X"].to_pandas().loc["2020-02-01", "Zn"] == 2
    assert (
        session["T"].columns["site"].tolist() == ["A", ""]
        and session["T"].to_matrix().rows == session["X"].rows
    )


def test_operators_keep_labels_and_agree_with_numpy():
    a = sv.Matrix([[1, 2], [3, 4]], "xy", "ab", "A")
    result = a.T @ a - 2 * a.T @ np.eye(2) * a.T / 4
    v = a.values
    assert np.array_equal(result, v.T @ v - 2 * v.T * v.T / 4) and result.rows == result.cols == ("a", "b")
    assert (a.T @ a).name == "A'*A" and np.linalg.det(a) == pytest.approx(-2)


def test_jupyter_shows_labels_as_text():
    html = sv.Matrix(np.zeros((500, 1)), cols=["<script>"])._repr_html_()
    assert "&lt;script&gt;" in html and html.count("<tr>") < 20


@pytest.mark.parametrize(
    ("name", "value"), [("A", [1j]), ("A", ["x"]), ("../A", [1]), ("A", np.empty((0, 2)))]
)
def test_what_cannot_be_stored_is_refused(session, name, value):
    with pytest.raises(sv.InputError):
        session[name] = value


def test_the_public_names():
    assert all(hasattr(sv, name) for name in sv.__all__)
