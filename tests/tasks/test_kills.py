"""A checkpoint outlives a kill at any moment, and a new version of the program."""

import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from survolike import monitor
from survolike.tasks import checkpoint, checkpoints, map_tasks

STORED = Path(__file__).parents[1] / "formats" / "checkpoint-1"
TASKS = 3000
RUN = f"""
import hashlib, sys, warnings
import numpy as np
from survolike import monitor
from survolike.tasks import checkpoints, map_tasks

def draw(size, seed):
    return np.random.default_rng(seed).random(size)

def tell_start(label, done, total):
    if not told:
        told.append(done)
        print(done, flush=True)

told = []
warnings.simplefilter("error")
with checkpoints(sys.argv[1], every=float(sys.argv[2])), monitor.watching(on_progress=tell_start):
    results = map_tasks(draw, 500, range({TASKS}), workers=2)
    print(hashlib.sha256(np.array(results)).hexdigest(), flush=True)
    sys.stdin.read()
"""


@pytest.mark.slow
def test_kills_at_random_moments_lose_no_saved_work_and_change_no_number(tmp_path):
    def command(folder, every):
        return [sys.executable, "-c", RUN, tmp_path / folder, str(every)]

    def finished(folder):
        start, digest = subprocess.run(
            command(folder, 9), input="", capture_output=True, text=True
        ).stdout.split()
        return int(start), digest

    moments, starts = random.Random(0), []
    kills = int(os.environ.get("SURVOLIKE_KILLS", "5"))
    for _ in range(kills):
        with subprocess.Popen(command("killed", 0), stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
            try:
                starts.append(int(child.stdout.readline()))
                time.sleep(moments.uniform(0, 3 / kills))
            finally:
                child.kill()
    start, digest = finished("killed")
    assert [*starts, start] == sorted([*starts, start])
    assert start > 0
    assert (0, digest) == finished("whole")


def test_a_checkpoint_of_format_1_is_still_read(tmp_path, monkeypatch):
    """It holds the first three of these five tasks."""
    monkeypatch.setattr(checkpoint, "release", lambda: "0.1.0")
    folder, seen = shutil.copytree(STORED, tmp_path / "checkpoints"), []
    with checkpoints(folder), monitor.watching(on_progress=lambda label, done, total: seen.append(done)):
        assert map_tasks(divmod, 7.5, range(1, 6), workers=1) == [divmod(7.5, k) for k in range(1, 6)]
    assert seen == [3, 4, 5]
