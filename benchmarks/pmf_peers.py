"""What the PMF benchmarks share: EPA's example data, and the two programs that they are run beside.

ESAT needs an environment of its own, whose interpreter is named by ESAT_PYTHON. The sketch is a plain
implementation of the same method, which lies with the data.
"""

import importlib
import os
import sys
import tempfile

import numpy as np

import survolike as sv
from benchmarks.measure import SHARED, in_new_process

SETS = {"St. Louis": "StLouis-{}.csv", "Baltimore": "Baltimore_{}.txt", "Baton Rouge": "BatonRouge-{}.csv"}
PLAIN = {"robust": False, "g_min": 0.0}
ESAT = """
import logging, os
from esat.data.datahandler import DataHandler
from esat.error.displacement import Displacement
from esat.model.batch_sa import BatchSA
from esat.model.sa import SA

logging.disable(logging.CRITICAL)
data = DataHandler({con!r}, {unc!r}, index_col="Date")
V, U = data.get_data()
{prepare}
start = sum(os.times()[:4])
{run}
print(sum(os.times()[:4]) - start)
"""


def files(name):
    return [SHARED / "data/pmf" / ("Dataset-" + SETS[name].format(kind)) for kind in ("con", "unc")]


def read(name):
    return [np.array(sv.read(file).values) for file in files(name)]


def esat_seconds(name, run, prepare=""):
    """The CPU time of ESAT for the statement `run`, its child processes included; NaN without ESAT."""
    if not (python := os.environ.get("ESAT_PYTHON")):
        return np.nan
    con, unc = map(str, files(name))
    return float(in_new_process(ESAT.format(con=con, unc=unc, prepare=prepare, run=run), python).split()[-1])


def sketch():
    """The sketch's module, imported in place, with nothing written beside it."""
    import numba

    sys.dont_write_bytecode = True
    sys.path.append(str(SHARED / "reference"))
    numba.config.CACHE_DIR = tempfile.mkdtemp()
    return importlib.import_module("pmf_sketch")


def with_geometric_mean(rows):
    return [*rows, ["geometric mean", *np.exp(np.log([row[1:] for row in rows]).mean(axis=0)).tolist()]]
