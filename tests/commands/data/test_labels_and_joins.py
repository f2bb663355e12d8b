"""Sample numbers, groups with gaps, and names with blanks, against pandas."""

import numpy as np
import pandas as pd
import pytest

RANDOM = np.random.default_rng(0)
BIRDS = pd.DataFrame(
    {
        "id": np.arange(1, 31),
        "sex": ["male", "female", "female", None, "male"] * 6,
        "Full clutch": ["Yes", "No", "Yes"] * 10,
        "Mass (g)": RANDOM.normal(4000, 300, 30).round(1),
        "bd": RANDOM.normal(17, 1, 30).round(2),
    }
)
ISOTOPES = pd.DataFrame({"id": RANDOM.permutation(30) + 1, "N15": RANDOM.normal(9, 1, 30).round(3)})


@pytest.fixture(autouse=True)
def birds(tmp_path, run):
    BIRDS.to_csv(tmp_path / "b.csv", index=False)
    run("READ b.csv TO B")


@pytest.mark.parametrize("key", ["id", "bird"])
@pytest.mark.parametrize("rows", [30, 22])
@pytest.mark.parametrize("first", ["READ {}.csv TO {}", "FILE SAVE {}.csv TO NEW {}"])
@pytest.mark.parametrize("second", ["READ {}.csv TO {}", "FILE SAVE {}.csv TO NEW {}"])
def test_tables_are_joined_by_their_sample_numbers(tmp_path, run, session, key, rows, first, second):
    BIRDS.rename(columns={"id": key}).to_csv(tmp_path / "b.csv", index=False)
    ISOTOPES[:rows].rename(columns={"id": key}).to_csv(tmp_path / "i.csv", index=False)
    text = run("\n".join([first.format("b", "T"), second.format("i", "I"), "FILE SAVE MAT I TO T"]))
    np.testing.assert_array_equal(session["T"].columns["N15"], BIRDS.merge(ISOTOPES[:rows], "left").N15)
    assert session["T"].columns[key].astype(int).tolist() == BIRDS.id.tolist()
    assert f"by {key}" in text and "Warning" not in text


def test_rows_without_a_case_are_named(tmp_path, run):
    ISOTOPES.replace({"id": {7: 70}}).to_csv(tmp_path / "i.csv", index=False)
    assert "they were left out: 70" in run("READ b.csv TO B\nREAD i.csv TO I\nFILE SAVE MAT I TO B")


def test_numbers_from_matrix_algebra_find_their_cases_after_a_sort(run, session):
    run(
        "MAT SAVE DATA B TO X / VARS=bd IND=id,3,28\nMAT Z=2*CENTER(X)\nMAT CLABELS z TO Z\n"
        "FILE SORT B BY sex TO S\nFILE SAVE MAT Z TO S"
    )
    S = session["S"].to_pandas().dropna()
    assert len(S) == 26 and S.z1.to_numpy() == pytest.approx(2 * (S.bd - S.bd.mean()).to_numpy())


@pytest.mark.parametrize(
    ("choice", "kept"),
    [
        ("IND=id,2,10", BIRDS.id.between(2, 10)),
        ("SELECT=(id<10)", BIRDS.id < 10),
        ('SELECT=(id>="4")', BIRDS.id >= 4),
        ('SELECT=("Full clutch"<>"No")', BIRDS["Full clutch"] != "No"),
        ('SELECT=("No"="Full clutch")', BIRDS["Full clutch"] == "No"),
        ('SELECT=("Mass (g)"/1000>4)', BIRDS["Mass (g)"] > 4000),
        ('SELECT=(4000<"Mass (g)")', BIRDS["Mass (g)"] > 4000),
        ("SELECT=(sex=MISSING)", BIRDS.sex.isna()),
        ('SELECT=(sex="male")', BIRDS.sex == "male"),
    ],
)
def test_choosing_cases(run, session, choice, kept):
    assert "Warning" not in run(f"FILE SORT B BY -id TO S / {choice}")
    assert session["S"].columns["id"].astype(int).tolist() == BIRDS.id[kept].tolist()[::-1]


def test_text_that_is_also_the_name_of_a_variable_stays_text(run, session):
    run('DATA D\nkind Fe\nFe 1\nZn 2\n\nVAR y=if(kind="Fe")then(1)else(0) TO D')
    assert session["D"].columns["y"].tolist() == [1, 0]


def test_a_gap_in_text_is_pointed_out_unless_it_is_tested(run, session):
    assert "sex is missing in 6" in run('VAR m=if(sex="male")then(1)else(0) TO B')
    assert "Warning" not in run('VAR m=if(sex=MISSING)then(MISSING)else(sex="male") TO B')
    assert np.nansum(m := session["B"].to_pandas().m) == 12 and m.isna().sum() == 6


def test_na_in_a_column_of_groups(tmp_path, run):
    BIRDS.to_csv(tmp_path / "r.csv", index=False, na_rep="NA")
    assert 'MISSING=-999,"NA"' in run("READ r.csv TO R\nTAB R,sex")
    text = run('READ r.csv TO R / MISSING=-999,"NA"\nTAB R,sex')
    assert "N=24" in text and "Warning" not in text


def test_results_do_not_replace_a_measured_variable_unnoticed(run):
    assert "bd in B were replaced" in run('VAR x=ORDER,y="Mass (g)"*1 TO B\nREGDIAG B / VARS=y(Y),x(X),bd(C)')


def test_a_sample_number_as_an_index_is_pointed_out(tmp_path, run):
    ISOTOPES.to_csv(tmp_path / "i.csv", index=False)
    assert "taken as a position in I" in run(
        "FILE SAVE b.csv TO NEW T\nREAD i.csv TO I\nVAR n=MAT_I(id,1) TO T"
    )
