"""PMF base runs beside ESAT and the sketch. With --seeds, how often the default search finds the best loss."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from functools import partial

import numpy as np

from benchmarks.measure import cpu_seconds, print_table
from benchmarks.pmf_peers import PLAIN, SETS, esat_seconds, read, sketch, with_geometric_mean
from survolike.methods import pmf

# With 6 and 7 factors, first not robust and with G >= 0, and then with the default settings.
BEST_KNOWN = {
    "St. Louis": (6527.50, 2372.79, 5608.35, 2219.40),
    "Baltimore": (17712.86, 13991.64, 16858.53, 13417.74),
    "Baton Rouge": (63818.66, 57128.4, 59315.91, 52951.08),
}


def sketch_starts(problem, count):
    rng = np.random.default_rng(1)
    return min(problem.fit(rng).loss for _ in range(count))


def speed():
    rows, Problem = [], sketch().Problem
    for name in SETS:
        X, U = read(name)
        fit, problem = partial(pmf.fit, X, U, 6, workers=1, **PLAIN), Problem(X, U, 6, 0.0, np.inf)
        fit(runs=1, search=False), sketch_starts(problem, 1)
        starts, search = (cpu_seconds(partial(fit, search=search), repeat=2)[0] for search in (False, True))
        plain = cpu_seconds(partial(sketch_starts, problem, 20))[0]
        esat = esat_seconds(name, "BatchSA(V, U, factors=6, models=20, seed=42, verbose=False).train()")
        rows.append([name, starts, search, plain, esat, plain / starts, esat / starts, esat / search])
    header = [
        "Data",
        "20 starts",
        "Search",
        "Sketch",
        "ESAT",
        "Sketch / starts",
        "ESAT / starts",
        "ESAT / search",
    ]
    print_table("Six factors, not robust, G >= 0: CPU seconds", header, with_geometric_mean(rows))


def seeds():
    rows = []
    for name, losses in BEST_KNOWN.items():
        X, U = read(name)
        cases = zip([(p, settings) for settings in (PLAIN, {}) for p in (6, 7)], losses)
        found = [
            sum(pmf.fit(X, U, p, seed=seed, **settings).loss < best + 1 for seed in range(10))
            for (p, settings), best in cases
        ]
        rows.append([name, *found])
    print_table(
        "Seeds of 10 that reach the best known loss", ["Data", "6", "7", "6, robust", "7, robust"], rows
    )


if __name__ == "__main__":
    seeds() if "--seeds" in sys.argv else speed()
