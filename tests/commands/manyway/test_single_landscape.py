"""The EEM commands give for one sample's matrix what they give for that sample in an array."""

import numpy as np
import pytest

import survolike as sv

EM, EX = [str(nm) for nm in range(290, 541, 10)], [str(nm) for nm in range(250, 381, 10)]
NM = [str(nm) for nm in range(240, 561, 20)]
TITLES = {"row_title": "emission", "col_title": "excitation"}


@pytest.fixture(autouse=True)
def data(session, run):
    rng, samples = np.random.default_rng(1), ["S1", "S2"]
    values = rng.uniform(2, 3, (2, len(EM), len(EX)))
    session["X"] = sv.Array(values, [samples, EM, EX], ["sample", "emission", "excitation"])
    session["B"] = sv.Matrix(rng.random(values.shape[1:]), EM, EX, meta=TITLES)
    session["F"] = sv.Matrix(rng.uniform(1, 2, (len(EM), 1)), EM)
    session["ABS"] = sv.Matrix(rng.uniform(0, 0.2, (len(NM), 2)), NM, samples)
    session["T"] = sv.Matrix([[2.0], [5.0]], samples, ["dilution"])
    run("SLICE X TO S2 / sample=S2")


@pytest.mark.parametrize(
    "line",
    [
        "EEM CORRECT {} TO {} / EMFACTORS=F",
        "EEM BLANK {},B TO {}",
        "EEM RAMAN {},B TO {}",
        "EEM INNER {},ABS TO {}",
        "EEM DILUTION {},T TO {}",
        "EEM SCATTER {} TO {} / INTERPOLATE=1",
        "EEM INDICES {} TO {} / INTERPOLATE=1",
    ],
)
def test_one_matrix_is_treated_as_in_the_array(session, run, line):
    run(f"{line.format('X', 'ALL')}\n{line.format('S2', 'ONE')}")
    one, every = session["ONE"], session["ALL"]
    assert isinstance(one, sv.Matrix)
    np.testing.assert_allclose(one.values.squeeze(), every.values[1])
    assert one.meta.get("corrections") == every.meta.get("corrections")


def test_a_corrected_blank_is_known_as_corrected(session, run):
    assert "Correct both" in run("EEM CORRECT X TO XC / EMFACTORS=F\nEEM BLANK XC,B TO Y")
    assert "Warning" not in run(
        "EEM CORRECT B TO BC / EMFACTORS=F\nEEM BLANK XC,BC TO Y\nEEM RAMAN Y,BC TO Z"
    )
    expected = (session["X"].values - session["B"].values) * session["F"].values
    np.testing.assert_allclose(session["Y"].values, expected)


def test_excitations_may_be_the_rows(session, run):
    session["U"] = sv.Matrix(session["B"].values.T, EX, EM)
    run("EEM CORRECT U TO V / EMFACTORS=F EMISSION=columns EXCITATION=rows")
    np.testing.assert_allclose(session["V"].values.T, session["B"].values * session["F"].values)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("EEM SCATTER ABS TO Y", "AXES=emission,excitation"),
        ("EEM INNER B,ABS TO Y", "under the sample's name"),
        ("EEM DILUTION B,T TO Y", "under the sample's name"),
        ("EEM INNER X,PLAIN TO Y", "LABELS=1"),
        ("EEM SLOPES PLAIN TO Y", "LABELS=1"),
    ],
)
def test_a_refusal_gives_the_remedy(session, run, line, remedy):
    values = np.c_[np.array(NM, dtype=float), session["ABS"].values]
    session["PLAIN"] = sv.Matrix(values, None, ["wavelength", "S1", "S2"])
    with pytest.raises(sv.FieldError) as caught:
        run(line)
    assert remedy in caught.value.hint
