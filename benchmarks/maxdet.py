"""#MAXDET on the paper's experiment, beside a vectorised NumPy brute force."""

from itertools import combinations

import numpy as np

from benchmarks.measure import cpu_seconds, print_table
from survolike.matrix.streams import stream
from survolike.methods.subset import maxdet

METHODS = ("exact", "stepwise", "improved")
SEEDS = range(90001, 91001)
SAMPLED = 10  # trials that the brute force runs; its time does not depend on the numbers


def cosines(m, n, seed):
    A = stream("rand", seed).take(m * n).reshape(m, n) - 0.5
    A /= np.linalg.norm(A, axis=0)
    return A.T @ A


def brute_force(C, sets):
    """All minors by one stacked determinant, in pieces that stay in the processor's cache."""
    pieces = np.array_split(sets, 100)
    values = np.concatenate([np.linalg.det(C[s[:, :, None], s[:, None, :]]) for s in pieces])
    return tuple(sets[values.argmax()])


def experiment():
    problems = [cosines(10, 20, seed) for seed in SEEDS]
    ours, found = cpu_seconds(lambda: [[maxdet(C, 10, m).indices for m in METHODS] for C in problems], 2)
    sets = np.array(list(combinations(range(20), 10)))
    peer, best = cpu_seconds(lambda: [brute_force(C, sets) for C in problems[:SAMPLED]])
    peer *= len(SEEDS) / SAMPLED
    assert best == [trial[0] for trial in found[:SAMPLED]]
    hits = [sum(trial[i] == trial[0] for trial in found) for i in (1, 2)]
    print_table(
        "#MAXDET: 1000 trials of 10 of 20",
        ["Program", "CPU s", "Times faster", "Stepwise hits", "Improved hits"],
        [
            [f"NumPy brute force, the optimum only (from {SAMPLED} trials)", peer, 1.0, "", ""],
            ["survolike, all three methods", ours, peer / ours, *hits],
        ],
    )


def sizes():
    rows = []
    for m, n, r in [(5, 30, 5), (7, 100, 7), (15, 30, 15), (20, 40, 20), (50, 100, 50)]:
        C = cosines(m, n, 1)
        timed = [cpu_seconds(lambda C=C, r=r, method=method: maxdet(C, r, method)) for method in METHODS]
        rows.append(
            [f"{r} of {n}", *(seconds for seconds, _ in timed), "yes" if timed[0][1].proved else "no"]
        )
    print_table("#MAXDET: one problem, CPU s", ["Size", *METHODS, "Proved"], rows)


if __name__ == "__main__":
    maxdet(cosines(3, 6, 1), 3)  # loads the kernels
    experiment()
    sizes()
