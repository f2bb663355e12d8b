"""Runs every benchmark, each in a process of its own."""

import subprocess
import sys
from pathlib import Path

scripts = [path for path in sorted(Path(__file__).parent.glob("[a-z]*.py")) if "__main__" in path.read_text()]
failed = [
    path.stem
    for path in scripts
    if subprocess.run([sys.executable, "-m", f"benchmarks.{path.stem}"]).returncode
]
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
