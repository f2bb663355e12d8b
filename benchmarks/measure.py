"""What every benchmark needs: CPU time, peak memory, the shared data, and a table to print."""

import os
import resource
import subprocess
import sys
import time
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


def _cpu() -> float:
    children = os.times()
    return time.process_time() + children.children_user + children.children_system


def cpu_seconds(function, repeat=1):
    """The least CPU time of `repeat` calls, threads and finished child processes included, and the result."""
    best, result = float("inf"), None
    for _ in range(repeat):
        start = _cpu()
        result = function()
        best = min(best, _cpu() - start)
    return best, result


def wall_seconds(function, repeat=1):
    """The least wall time of `repeat` calls, and the result."""
    best, result = float("inf"), None
    for _ in range(repeat):
        start = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - start)
    return best, result


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # ru_maxrss would count the parent's peak too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def in_new_process(code: str, python: str = sys.executable) -> str:
    """What a fresh interpreter prints for `code`."""
    return subprocess.run([python, "-c", code], check=True, stdout=subprocess.PIPE, text=True).stdout


def print_table(title, header, rows):
    """A Markdown table; floats get three significant digits."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        cells = (f"{float(f'{cell:.3g}'):g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
