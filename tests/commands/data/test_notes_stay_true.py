"""Rows stay with their cases, and notes with their columns, where joins, VAR and files meet."""

import numpy as np
import pytest

from survolike import Matrix


def test_names_pair_rows_before_a_measured_column_of_whole_numbers(run, session):
    session["M"] = Matrix([[3, 10.5], [1, 20.5], [2, 30.5]], ["A", "B", "C"], ["Rank", "y"])
    run("DATA D\nSite Rank x\nA 1 2.5\nB 2 3.5\nC 3 1.5\n\nFILE SAVE MAT M TO D")
    assert session["D"].columns["y"].tolist() == [10.5, 20.5, 30.5]


@pytest.mark.parametrize("formula", ["[1,X]*[0;1;0]", "ZER(3,1)+X*[1;0]", "(X*[1;0])^1"])
def test_computed_rows_find_their_cases_after_a_sort(run, session, formula):
    run(
        f"DATA E\nu v\n1.5 3\n0.5 2\n2.5 7\n\nMAT SAVE DATA E TO X\nMAT P={formula}\n"
        'MAT CLABELS "p" TO P\nFILE SORT E BY u TO S\nFILE SAVE MAT P TO S'
    )
    assert session["S"].columns["p1"].tolist() == [0.5, 1.5, 2.5]


def test_a_constant_joins_sample_numbers_in_any_order(run, session):
    session["X"] = Matrix([5, 6, 7], ["3", "1", "2"], ["a"])
    assert "Warning" not in run("MAT A=[1,X]\nMAT B=[X,CON(3,1)]")
    assert "Warning" in run("MAT C=[X,[1;2;3]]")


def test_marks_do_not_pass_to_the_column_that_takes_over_a_number(run, session):
    session["X"] = Matrix([[np.nan, np.nan], [1, 2]], meta={"below_limit": {"2": [[0, 0.5]]}})
    run("MAT Y=[1,X]")
    assert session["Y"].meta == {"lost": ["below_limit"]}


@pytest.mark.parametrize(
    ("formula", "holds"),
    [("Fe=Fe/1000 TO X", False), ("ratio=Fe/Zn TO X", False), ("Fe=120 TO X / IND=ORDER,1", True)],
)
def test_the_unit_in_a_title_does_not_hold_for_computed_columns(tmp_path, run, session, formula, holds):
    (tmp_path / "u.csv").write_text("Concentrations in ng/m3\nName,Fe,Zn\na,100,20\nb,200,30\nc,150,25\n")
    run(f"READ u.csv TO X\nVAR {formula}")
    assert ("title_units" in session["X"].meta) == holds


@pytest.mark.parametrize("name", ["X", "T"])
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_sample_numbers_do_not_come_back_as_a_measurement(tmp_path, run, session, name, kind):
    (tmp_path / "q.csv").write_text("id,a,b\n3,1,2\n1,2,5\n2,4,4\n")
    run(f"READ q.csv TO X\nFILE COPY X TO NEW T\nWRITE {name} TO o.{kind}\nFILE SAVE o.{kind} TO NEW B")
    assert list(session["B"].numeric_columns) == ["a", "b"]
