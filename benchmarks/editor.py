"""The editor in a real pseudo-terminal: the time to its first picture, and from a key to the answer.

Keys come at a typist's pace, with pauses in which the stale marks and the copy for recovery are made,
so the times include whatever those threads cost.
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import pexpect

from benchmarks.measure import print_table

KEYS = {
    "a letter": "x",
    "Enter": "\r",
    "Backspace": "\x7f",
    "Down": "\x1b[B",
    "PgDn": "\x1b[6~",
    "undo": "\x1a",
}
PICTURE_ENDS = b"\x1b[?25h"  # the cursor is shown again


def field(lines: int) -> str:
    """Prose, commands, results and blocks, in the shares of a real study."""
    parts = []
    for k in range(lines // 20):
        parts += [f"Site {k} was sampled every third day, with n={k} filters in all.", "", f"MATRIX A{k}"]
        parts += ["/// Pb Zn Fe", *(f"s{i} {k}.25 {i}.5 0.125" for i in range(4)), "", f"MAT SAVE A{k}"]
        parts += [
            f"MAT B=INV(A{k}'*A{k})",
            "MAT LOAD B",
            *(f">|row{i}  0.12345  1.23456  2.34567" for i in range(7)),
            "",
        ]
    return "\n".join(parts) + "\n"


def cpu_seconds_of(editor) -> float:
    """The CPU time of the thread that takes the keys, where the system tells it."""
    record = Path(f"/proc/{editor.pid}/schedstat")
    return int(record.read_text().split()[0]) / 1e9 if record.exists() else float("nan")


def drain(editor, seconds: float) -> None:
    end = time.perf_counter() + seconds
    while (left := end - time.perf_counter()) > 0:
        editor.expect([pexpect.TIMEOUT, b"(?s).+"], timeout=left)


def start(folder: Path):
    began = time.perf_counter()
    editor = pexpect.spawn(
        sys.executable,
        ["-c", "from survolike.cli import main; main()", "study.field"],
        cwd=folder,
        env={**os.environ, "TERM": "xterm-256color", "SURVOLIKE_HOME": str(folder / "home")},
        dimensions=(40, 120),
    )
    editor.delaybeforesend = editor.delayafterread = None
    editor.expect_exact(b"activate")
    return editor, time.perf_counter() - began, cpu_seconds_of(editor)


def key_times(editor, key: str, count: int = 40):
    """The milliseconds from each press to the end of the picture, and the CPU milliseconds of a press."""
    times, cpu = [], cpu_seconds_of(editor)
    for k in range(count):
        drain(editor, 0.5 if k % 10 == 0 else 0.08)
        began = time.perf_counter()
        editor.send(key)
        editor.expect_exact(PICTURE_ENDS)
        times.append(1000 * (time.perf_counter() - began))
    return sorted(times), 1000 * (cpu_seconds_of(editor) - cpu) / count


def main() -> None:
    starts, keys = [], []
    for lines in 100, 100_000:
        with tempfile.TemporaryDirectory() as name:
            Path(name, "study.field").write_text(field(lines))
            runs = []
            for _ in range(5):
                editor, *seconds = start(Path(name))
                runs.append(seconds)
                editor.close(force=True)
            starts.append([lines, *map(statistics.median, zip(*runs))])
            editor, *_ = start(Path(name))
            editor.send(f"\x07{lines * 13 // 40}\r")
            drain(editor, 2)
            for title, key in KEYS.items() if lines > 100 else [("a letter", "x")]:
                times, cpu = key_times(editor, key)
                keys.append(
                    [lines, title, statistics.median(times), times[len(times) * 19 // 20 - 1], times[-1], cpu]
                )
            editor.close(force=True)
    print_table(
        "The editor: from the command to its first picture", ["Lines", "Seconds", "CPU seconds"], starts
    )
    header = ["Lines", "Key", "Median ms", "95 % ms", "Worst ms", "CPU ms"]
    print_table("The editor: from a key to the new picture, on a screen of 120 x 40", header, keys)


if __name__ == "__main__":
    main()
