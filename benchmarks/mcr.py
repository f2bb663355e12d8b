"""MCR beside pyMCR on the image of Camp (2019), and the memory for a large image. All on one thread."""

import logging

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.mcr_image import IDEAL_MSE, MODELS, paper_image
from benchmarks.measure import cpu_seconds, in_new_process, print_table
from survolike.methods import mcr

PYMCR_MSE = 63180.272259  # after 100 iterations; used when pyMCR is not installed

MEMORY = """
import time
import numpy as np
from benchmarks.measure import peak_megabytes
from survolike.methods import mcr

rng = np.random.default_rng(0)
ST = 0.1 + np.exp(-((np.linspace(0, 1, 200) - np.array([[0.3], [0.5], [0.7]])) ** 2) / 0.03)
mcr.fit(rng.dirichlet([0.5] * 3, 50) @ ST, 3, closure=1)
before = peak_megabytes()
D = np.empty((512, 512, 200))
for row in D:
    row[:] = rng.dirichlet([0.5] * 3, 512) @ ST + rng.normal(0, 0.02, (512, 200))
start = time.process_time()
m = mcr.fit(D, 3, closure=1)
print(D.nbytes / 2**20, before, peak_megabytes(), time.process_time() - start, m.iterations)
"""


def pymcr_run(D, start):
    """CPU seconds and final MSE of 100 iterations of the paper's NNLS model."""
    try:
        from pymcr.constraints import ConstraintNorm
        from pymcr.mcr import McrAR
    except ImportError:
        return float("nan"), PYMCR_MSE
    logging.disable(logging.INFO)
    off = dict.fromkeys(("tol_increase", "tol_n_increase", "tol_n_above_min", "tol_err_change"))
    peer = McrAR("NNLS", "NNLS", c_constraints=[ConstraintNorm()], st_constraints=[], max_iter=100, **off)
    return cpu_seconds(lambda: peer.fit(D, ST=start))[0], peer.err[-1]


def timed(D, start, iterations, **model):
    control = mcr.Control(max_iter=iterations, tol=None)
    return cpu_seconds(lambda: mcr.fit(D, 3, start, control=control, **model), repeat=7)


def against_pymcr(D, start):
    theirs, target = pymcr_run(D, start)
    needed = next(n for n in range(1, 101) if timed(D, start, n, closure=1)[1].mse <= target)
    rows = [["pyMCR, NNLS and Norm", 100, f"{target:.2f}", 1e3 * theirs, 1.0]]
    for title, iterations, model in (
        ("survolike, exact closure, to the same error", needed, {"closure": 1}),
        ("survolike, pyMCR's own recipe", 100, MODELS["NNLS"]),
    ):
        seconds, fit = timed(D, start, iterations, **model)
        rows.append([title, iterations, f"{fit.errors[-1]:.2f}", 1e3 * seconds, theirs / seconds])
    print_table(
        "MCR of the paper's image, 5000 x 200", ["", "Iterations", "MSE", "CPU ms", "Times pyMCR"], rows
    )


def against_bare_passes(D, start, C):
    S = np.ascontiguousarray(start.T)
    passes = cpu_seconds(lambda: (D @ S, C.T @ D), repeat=50)[0]
    reading = cpu_seconds(lambda: (np.vdot(D, D), np.vdot(D, D)), repeat=50)[0]
    each = (timed(D, start, 41, closure=1)[0] - timed(D, start, 1, closure=1)[0]) / 40
    parts = {
        "one iteration with closure": each,
        "D S and C'D in NumPy": passes,
        "just reading D twice": reading,
    }
    rows = [[title, 1e3 * seconds, seconds / passes] for title, seconds in parts.items()]
    print_table("An iteration against two bare passes over D", ["", "CPU ms", "Ratio"], rows)


def published_models(D, start):
    rows = []
    for name, model in MODELS.items():
        seconds, fit = cpu_seconds(lambda model=model: mcr.fit(D, 3, start, **model))
        ratios = (f"{error / IDEAL_MSE:.4f}" for error in (fit.mse, fit.errors[-1]))
        rows.append([name, *ratios, fit.iterations, 1e3 * seconds])
    print_table(
        "The paper's five models", ["Model", "Best MSE / ideal", "Last", "Iterations", "CPU ms"], rows
    )


def large_image():
    size, before, peak, seconds, iterations = map(float, in_new_process(MEMORY).split())
    header = [
        "Image, MB",
        "Peak of the process, MB",
        "Of which Python and libraries",
        "Peak / image",
        "Iterations",
        "CPU s",
    ]
    print_table(
        "A 512 x 512 x 200 image", header, [[size, peak, before, peak / size, int(iterations), seconds]]
    )


def main():
    D, start, C, _ = paper_image()
    with threadpool_limits(1):
        against_pymcr(D, start)
        against_bare_passes(D, start, C)
        published_models(D, start)
    large_image()


if __name__ == "__main__":
    main()
