"""PMF's bootstrap beside ESAT's, and the time of a whole study.

ESAT needs an environment of its own: ESAT_PYTHON names its interpreter. Without it, only survolike runs.
Both bootstraps refit resamples of six factors, not robust and with G >= 0, from their own base solution.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import survolike as sv
from benchmarks.measure import SHARED, cpu_seconds, in_new_process, print_table, wall_seconds
from survolike.methods import pmf

SETS = {"St. Louis": "StLouis-{}.csv", "Baltimore": "Baltimore_{}.txt", "Baton Rouge": "BatonRouge-{}.csv"}
RESAMPLES = 20
ESAT = """
import logging, os, time
from esat.data.datahandler import DataHandler
from esat.error.bootstrap import Bootstrap
from esat.model.sa import SA

logging.disable(logging.CRITICAL)
data = DataHandler({con!r}, {unc!r}, index_col="Date")
V, U = data.get_data()
base = SA(V, U, factors=6, seed=42)
base.initialize()
base.train()
boot = Bootstrap(base, data.features, 0, {resamples}, {block}, parallel=False, seed=1)
start = sum(os.times()[:4])
boot.run()
print(sum(os.times()[:4]) - start)
"""


def files(name):
    return [SHARED / "data/pmf" / ("Dataset-" + SETS[name].format(kind)) for kind in ("con", "unc")]


def bootstraps():
    rows = []
    for name in SETS:
        con, unc = files(name)
        fit = pmf.fit(sv.read(con), sv.read(unc), 6, robust=False, g_min=0, search=False)
        ours, result = cpu_seconds(lambda fit=fit: pmf.bootstrap(fit, RESAMPLES, workers=1), repeat=3)
        theirs = np.nan
        if python := os.environ.get("ESAT_PYTHON"):
            code = ESAT.format(con=str(con), unc=str(unc), resamples=RESAMPLES, block=result.block)
            theirs = float(in_new_process(code, python).split()[-1])
        rows.append([name, ours, theirs, theirs / ours])
    rows.append(["geometric mean", *np.exp(np.log([row[1:] for row in rows]).mean(axis=0)).tolist()])
    print_table(f"BS, {RESAMPLES} resamples, CPU seconds", ["Data", "survolike", "ESAT", "Ratio"], rows)


def study():
    X, U = map(sv.read, files("Baltimore"))
    seconds, fit = wall_seconds(lambda: pmf.fit(X, U, 7, weak=[0]))
    steps = {
        "100 BS": lambda **threads: pmf.bootstrap(fit, 100, **threads),
        "DISP": lambda **threads: pmf.disp(fit, **threads),
        "50 BS-DISP": lambda **threads: pmf.bs_disp(fit, 50, **threads),
    }
    rows = [
        ["Base runs and search", seconds],
        *([name, wall_seconds(step)[0]] for name, step in steps.items()),
    ]
    rows.append(["Whole study", sum(row[1] for row in rows)])
    print_table(f"Baltimore, 7 factors, on {os.cpu_count()} cores", ["Step", "Wall seconds"], rows)

    steps["5 BS-DISP"] = lambda **threads: pmf.bs_disp(fit, 5, **threads)
    rows = []
    for name in "100 BS", "5 BS-DISP":
        one, two = (wall_seconds(lambda n=n, name=name: steps[name](workers=n))[0] for n in (1, 2))
        rows.append([name, one, two, one / two])
    print_table("Threads, wall seconds", ["Step", "One", "Two", "Ratio"], rows)


if __name__ == "__main__":
    bootstraps()
    study()
