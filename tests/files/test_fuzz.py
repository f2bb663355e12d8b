"""Whatever the bytes, a reader gives a result or an InputError; and the scanner agrees with Python."""

import contextlib
import random
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from survolike import files
from survolike.errors import InputError
from survolike.files.survo import read_edt
from survolike.files.table import delimited
from survolike.matrix import Matrix

pytestmark = pytest.mark.filterwarnings("error", "ignore::survolike.errors.ResultWarning")

PIECES = [
    *[
        ",",
        ",",
        ";",
        "\t",
        " ",
        "  ",
        "\n",
        "\n",
        "\r\n",
        "\r",
        '"',
        "'",
        "#",
        "-",
        "<",
        ".",
        "e",
        "é",
        "٣",
        "sep=",
    ],
    *[
        "1",
        "23",
        "1.5",
        "2,5",
        "1.234",
        "1e400",
        "inf",
        "NA",
        "x",
        "Date",
        "Time",
        "ID",
        "Total",
        "ppb",
        "unit",
    ],
    *["2001-06-22", "1/2/03", "6:30", "01JUN2001", "Species", "Value", "20010622", "-999", "0000-00-00"],
]
soup = st.lists(st.sampled_from(PIECES), max_size=30).map("".join)
rectangles = st.tuples(st.sampled_from(",; \t"), st.integers(1, 4)).flatmap(
    lambda form: st.lists(
        st.lists(st.sampled_from(["", *PIECES[20:]]), min_size=form[1], max_size=form[1]).map(form[0].join),
        max_size=6,
    ).map("\n".join)
)
options = st.fixed_dictionaries(
    {},
    optional={
        "header": st.integers(0, 3),
        "labels": st.integers(0, 2) | st.just(["x"]),
        "transpose": st.booleans(),
        "long": st.booleans(),
        "dates": st.sampled_from(["DMY", "YMD"]),
        "missing": st.just(["x", 1]),
    },
)
damage = st.lists(st.tuples(st.floats(0, 1), st.binary(min_size=1, max_size=4)), max_size=4)


def damaged(data, changes, keep):
    data = bytearray(data)
    for where, new in changes:
        at = int(where**2 * len(data))
        data[at : at + len(new)] = new
    return bytes(data[: int(keep * len(data))])


@settings(max_examples=300)
@given(soup | rectangles, st.just({}) | options, st.sampled_from([files.load, files.read_table]))
def test_any_text(tmp_path, text, given, read):
    (tmp_path / "t.csv").write_bytes(text.encode())
    with contextlib.suppress(InputError):
        reading = read(tmp_path / "t.csv", **given)
        assert min(reading.value.shape) > 0 and reading.summary("X")


@given(st.sampled_from(["xls", "ods", "xlsx"]), damage, st.just(1) | st.floats(0, 1))
def test_damaged_workbooks(tmp_path, kind, changes, keep):
    sample = Path(__file__).parent / "samples" / f"book.{kind}"
    data = sample.read_bytes() if sample.exists() else files.encode(Matrix([[1, 2]]), sample.name)
    (tmp_path / sample.name).write_bytes(damaged(data, changes, keep))
    with contextlib.suppress(InputError):
        assert min(files.read(tmp_path / sample.name).shape) > 0


@settings(max_examples=200)
@given(st.sampled_from(["MAT", "SVO", "EDT", "OLD.EDT"]), damage, st.just(1) | st.floats(0, 1))
def test_damaged_survo_files(tmp_path, survo_samples, kind, changes, keep):
    path = tmp_path / f"S.{kind}"
    path.write_bytes(damaged(survo_samples[kind], changes, keep))
    with contextlib.suppress(InputError):
        assert isinstance(read_edt(path)[0], str) if "EDT" in kind else files.load(path).value.shape[1] > 0


@settings(max_examples=200)
@given(soup, st.sampled_from(",;\t"))
def test_the_scanner_splits_as_the_standard_library_does(monkeypatch, text, separator):
    def seen(large):
        monkeypatch.setattr(delimited, "LARGE", large)
        try:
            grid = delimited.split(f"{text}x".encode(), separator)
        except InputError as error:
            return "never closed" in error.message
        rows = np.arange(len(grid.lines))
        return [grid.row(i) for i in rows], grid.inspect(rows).tolist(), grid.lines.tolist(), str(grid.values)

    assert seen(0) == seen(10**9)


def test_the_scanner_rounds_exactly_as_python_does(monkeypatch):
    monkeypatch.setattr(delimited, "LARGE", 0)
    rng = random.Random(1)
    texts = [repr(x) for x in struct.unpack("20000d", rng.randbytes(160000)) if np.isfinite(x)]
    texts += [f"{rng.randrange(10 ** rng.randint(1, 21))}e{rng.randint(-40, 30)}" for _ in range(20000)]
    texts += [f"{rng.random() * 10 ** rng.randint(-6, 6):.{rng.randint(1, 22)}f}" for _ in range(20000)]
    texts += [str(2**53 + k) for k in range(8)] + ["-0.0", "5e-324", "0e999", "1.7976931348623157e308"]
    grid = delimited.split("\n".join(texts).encode(), ",")
    grid.inspect(np.arange(len(texts)))
    assert_array_equal(grid.values.ravel().view(np.int64), np.array(list(map(float, texts))).view(np.int64))


def test_one_endless_row_among_many_is_refused_before_memory_is_taken():
    with pytest.raises(InputError, match="spread over"):
        files.read_lines(["1," * 20_000 + "1", *["1"] * 20_000], separator="COMMA")
