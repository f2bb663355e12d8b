"""PMF on tall and on wide data: time and memory as the samples grow, each case in a process of its own."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.measure import cpu_seconds, in_new_process, peak_megabytes, print_table
from survolike.methods import pmf


def simulated(n, m):
    """X, U and the true F of six sources."""
    rng = np.random.default_rng(0)
    F = rng.lognormal(-2, 1.3, (6, m)) * (rng.random((6, m)) > 0.3)
    clean = (rng.lognormal(0, 0.9, (n, 6)) * (rng.random((n, 6)) > 0.05)) @ F
    U = 0.1 * clean + 0.05 * clean.mean(axis=0) + 1e-3
    return clean + U * rng.standard_normal((n, m)), U, F


def measure(n, m, default):
    pmf.fit(*simulated(50, 10)[:2], 2, runs=1, search=False)
    X, U, F = simulated(n, m)
    seconds, fit = cpu_seconds(lambda: pmf.fit(X, U, 6) if default else pmf.fit(X, U, 6, start=F))
    assert fit.converged
    print(seconds, peak_megabytes(), fit.q_true / fit.q_expected)


def row(n, m, default=False):
    figures = in_new_process(f"from benchmarks.pmf_scale import measure; measure({n}, {m}, {default})")
    return [f"{n} x {m}", "default search" if default else "one descent", *map(float, figures.split())]


if __name__ == "__main__":
    rows = []
    for n, m in (100_000, 30), (10_000, 300):
        rows += [row(n // 4, m), row(n // 2, m), row(n, m), row(n, m, default=True)]
    print_table("PMF with six factors", ["Data", "Fit", "CPU seconds", "Peak MB", "Q(true) / Qexp"], rows)
