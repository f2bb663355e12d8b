"""Reading large tables, beside pandas: python -m benchmarks.reading"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import cpu_seconds, in_new_process, print_table
from survolike import files

SPECIES, BLOCK = 30, 2000

# Name, format of a number, separator, decimal mark, format of a date, and the share of cells that are NA.
FORMS = [
    ("6 digits, ISO dates", "{:.6g}", ",", ".", "%Y-%m-%d %H:%M", 0),
    ("17 digits, ISO dates", "{!r}", ",", ".", "%Y-%m-%d %H:%M", 0),
    ("decimal commas, European dates, 5 % NA", "{:.6g}", ";", ",", "%d/%m/%Y %H:%M", 0.05),
]


def write_table(path, megabytes, number, separator, decimal, date, missing):
    """One block of random rows, repeated under new dates until the file has its size."""
    rng = np.random.default_rng(1)
    values = rng.lognormal(0, 2, (BLOCK, SPECIES))
    rows = [
        separator.join("NA" if rng.random() < missing else number.format(x) for x in row).replace(
            ".", decimal
        )
        for row in values.tolist()
    ]
    count = int(megabytes * 1e6 / (np.mean([len(row) for row in rows]) + 18))
    dates = pd.date_range("1980-01-01", periods=count, freq="h").strftime(date)
    with path.open("w") as file:
        file.write(separator.join(["Date", *(f"S{j}" for j in range(SPECIES))]) + "\n")
        file.writelines(f"{stamp}{separator}{rows[i % BLOCK]}\n" for i, stamp in enumerate(dates))


def compare(path, separator, decimal):
    """pandas gets its fastest settings: it leaves dates as text, and may be wrong in the last bit."""
    ours, X = cpu_seconds(lambda: files.read(path), repeat=3)
    theirs, frame = cpu_seconds(
        lambda: pd.read_csv(path, sep=separator, decimal=decimal, index_col=0), repeat=3
    )
    np.testing.assert_allclose(X.values, frame.to_numpy(), rtol=1e-12)
    return ours, theirs


def peak(path):
    code = f"import survolike; survolike.read({str(path)!r}); from benchmarks.measure import *; print(peak_megabytes())"
    return float(in_new_process(code))


def main():
    table = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, *form in FORMS:
            write_table(path, 10, *form)
            tenth = compare(path, *form[1:3])[0]
            write_table(path, 100, *form)
            ours, theirs = compare(path, *form[1:3])
            table.append([name, ours, theirs, ours / theirs, tenth / ours, peak(path)])
    header = ["100 MB table", "READ, s", "pandas, s", "Ratio", "10 MB / 100 MB", "Peak memory, MB"]
    print_table("Reading tables (CPU time)", header, table)


if __name__ == "__main__":
    main()
