import os
import subprocess
import sys

import pytest

CODE = """
import numpy as np
from survolike.methods import pmf

rng = np.random.default_rng(0)
for p in range(1, 14):
    n, m = (700 if p < 5 else 30 + p), p + 2 + p % 3
    X = rng.exponential(1, (n, p)) @ rng.exponential(1, (p, m)) ** 2 + rng.normal(0, 0.1, (n, m))
    fit = pmf.fit(X, np.full((n, m), 0.1), p, runs=1, search=False)
    if p < 6:
        fit = pmf.constrain(fit, [pmf.Anchor(0, fit.F[0] + 0.1, 0.1), pmf.ProfilePull(0, 0, 1, sd=1)])
        pmf.contribution_intervals(fit, {"a": [1, 2], "b": [3]}, total=0, ratios=[("a", "b")], factors=[0])
"""


@pytest.mark.slow
def test_no_kernel_reaches_outside_its_arrays(tmp_path):
    """The tiles and their padding depend on every size, so all remainders are tried with checks on."""
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", CODE], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
