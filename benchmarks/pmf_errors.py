"""Full four-level DISP beside the sketch, for speed and for width; and two threads against one.

With --esat, ESAT's DISP is timed too, on St. Louis alone: it takes minutes there and an hour on Baltimore.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
from functools import partial

import numpy as np

from benchmarks.measure import cpu_seconds, print_table, wall_seconds
from benchmarks.pmf_peers import PLAIN, SETS, esat_seconds, read, sketch
from survolike.methods import pmf


def sketch_widths(problem, F, elements):
    """Levels x factors x species."""
    base = problem.descend(problem.at(F.copy()))
    ends = [[end.F for end in problem.displace(base, k, j, sign)] for k, j in elements for sign in (-1, 1)]
    return np.maximum(np.max(ends, axis=0), F) - np.minimum(np.min(ends, axis=0), F)


def main():
    rows, threads, Problem = [], [], sketch().Problem
    for name in SETS:
        (X, U), robust = read(name), name == "Baton Rouge"
        fit = pmf.fit(X, U, 6, **({} if robust else PLAIN))
        problem = Problem(X, U, 6) if robust else Problem(X, U, 6, 0.0, np.inf)
        sketch_widths(problem, fit.F, [(0, 0)]), pmf.disp(fit, species=[0])
        ours, d = cpu_seconds(partial(pmf.disp, fit, workers=1), repeat=2)
        theirs, widths = cpu_seconds(partial(sketch_widths, problem, fit.F, np.ndindex(fit.F.shape)))
        wide = np.mean(
            [d.upper[level] - d.lower[level] >= 0.98 * width for level, width in zip(d.levels, widths)]
        )
        rows.append([name + ", robust" * robust, ours, theirs, theirs / ours, 100 * wide])
        one, two = (wall_seconds(partial(pmf.disp, fit, workers=count), 3)[0] for count in (1, 2))
        threads.append([name, one, two, one / two])
    header = ["Data", "survolike", "Sketch", "Ratio", "% at least 98 % as wide"]
    print_table("DISP with six factors: CPU seconds", header, rows)
    print_table("DISP on threads: wall seconds", ["Data", "One", "Two", "Ratio"], threads)
    if "--esat" in sys.argv:
        prepare = "base = SA(V, U, factors=6, seed=42); base.initialize(); base.train()"
        esat = esat_seconds("St. Louis", "Displacement(base, data.features, 0).run()", prepare)
        print_table(
            "DISP on St. Louis: CPU seconds",
            ["survolike", "ESAT", "Ratio"],
            [[rows[0][1], esat, esat / rows[0][1]]],
        )


if __name__ == "__main__":
    main()
