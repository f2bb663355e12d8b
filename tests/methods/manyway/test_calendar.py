import numpy as np
import pandas as pd
import pytest

from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.methods.manyway.calendar import fold_by_time

WEEKS = ["hour", "weekday", "week"]


def series(stamps):
    return Matrix(np.arange(len(stamps), dtype=float), list(stamps))


def test_every_value_goes_where_its_stamp_says():
    stamps = (
        pd.date_range("2020-12-23 05:00", "2021-01-12", freq="h").to_series().sample(frac=0.8, random_state=0)
    )
    X = fold_by_time(series(stamps), ["hour", "weekday", "yearweek"]).array
    assert X.labels[2] == ("1", "2", "52", "53")
    assert (~np.isnan(X.values)).sum() == len(stamps)
    for value, stamp in enumerate(stamps):
        assert X.values[stamp.hour, stamp.weekday(), X.labels[2].index(str(stamp.week))] == value


def test_hour_24_is_the_next_midnight_even_beyond_the_span():
    stamps = pd.date_range("2024-01-01", periods=24 * 21, freq="h")
    X = fold_by_time(series(stamps), WEEKS, start="2024-01-08", weeks=1, close=True).array
    assert X.labels[2] == ("2024-01-08",)
    np.testing.assert_array_equal(X.values[:, :, 0], 168 + np.arange(25)[:, None] + 24 * np.arange(7))


def test_a_week_without_rows_keeps_its_place():
    X = fold_by_time(series(["2024-01-03 10:00", "2024-01-17 10:00"]), WEEKS).array
    assert X.labels[2] == ("2024-01-01", "2024-01-08", "2024-01-15")


def test_clock_change_is_named_and_settled_only_on_request():
    night = series(pd.date_range("2023-10-29", periods=5, freq="h", tz="Europe/Rome").tz_localize(None))
    with pytest.raises(InputError, match="repeated: 2023-10-29 02:00"):
        fold_by_time(night, WEEKS, combine="mean")
    for rule, value in ("first", 2), ("last", 3), ("mean", 2.5):
        assert fold_by_time(night, WEEKS, repeats=rule).array.values.ravel().tolist() == [0, 1, value, 4]


def test_stamps_that_share_a_cell_are_joined_only_on_request():
    stamps = pd.date_range("2023-01-01", "2023-04-30 23:00", freq="h")
    parts = ["hour", "weekday", "month"]
    with pytest.raises(InputError, match="fall in the same cell"):
        fold_by_time(series(stamps), parts)
    expected = pd.Series(range(len(stamps))).groupby([stamps.hour, stamps.day_of_week, stamps.month]).median()
    np.testing.assert_array_equal(
        fold_by_time(series(stamps), parts, combine="median").array.values.ravel(), expected
    )


@pytest.mark.parametrize(
    ("rows", "parts", "message"),
    [
        (["a", "b"], WEEKS, 'one is "a"'),
        (["2024-01-01", "2024-01-02"], WEEKS, "no time of day"),
        (["2024-01-01 01:00"], ["hours", "day"], "Did you mean hour"),
    ],
)
def test_bad_input_is_named(rows, parts, message):
    with pytest.raises(InputError, match=message):
        fold_by_time(series(rows), parts)
