"""The paper's two simulations as sucros, each in a new process and an empty folder."""

import json
import re
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import cpu_seconds, in_new_process, peak_megabytes, print_table, wall_seconds

EXAMPLES = Path(__file__).resolve().parents[1] / "examples" / "survo"


def up_to_the_call(example):
    """An example's typed lines as far as its sucro call."""
    text = (EXAMPLES / example).read_text(encoding="utf-8")
    return text[: re.search(r"^/\w.*\n", text, re.MULTILINE).end()]


def play(text):
    """Prints the time, the peak memory and the size of the workspace."""
    import survolike as sv

    with tempfile.TemporaryDirectory() as folder:
        with sv.Session(folder) as session:
            wall, (cpu, _) = wall_seconds(lambda: cpu_seconds(lambda: session.run(text)))
        stored = sum(path.stat().st_size for path in Path(folder, "matrices").rglob("*") if path.is_file())
    json.dump([wall, cpu, peak_megabytes(), stored / 1024], sys.stdout)


def measured(text):
    return json.loads(in_new_process(f"from benchmarks.sucros import play; play({text!r})"))


if __name__ == "__main__":
    colcomp, subsamples = up_to_the_call("colcomp.field"), up_to_the_call("subsamples.field")
    measured(colcomp.replace(",1000,", ",1,"))  # compiles the kernels, if they are not cached
    studies = {
        "COLCOMP, 100 trials": colcomp.replace(",1000,", ",100,"),
        "COLCOMP, 1000 trials": colcomp,
        "SUBSAMPLES, N = 101 to 1000": subsamples,
    }
    print_table(
        "The paper's sucros",
        ["Study", "Wall s", "CPU s", "Peak MB", "Workspace kB"],
        [[title, *measured(text)] for title, text in studies.items()],
    )
