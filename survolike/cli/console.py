"""Messages and progress on standard error."""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from survolike import monitor
from survolike.field.document import printable


def tell(text: str) -> None:
    """Write a message, with nothing in it that a terminal would obey."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr)


@contextmanager
def progress_shown() -> Iterator[None]:
    """Notes go to standard error, and on a terminal so does one line of progress."""
    began: dict[str, float] = {}
    shown_at, live = time.monotonic(), sys.stderr.isatty()

    def clear() -> None:
        if began:
            print("\r" + " " * (shutil.get_terminal_size().columns - 1), end="\r", file=sys.stderr)

    def progress(label: str, done: int, total: int) -> None:
        nonlocal shown_at
        now = time.monotonic()
        if done == 0 or label not in began:
            began[label] = now
        if now - shown_at > 0.2:
            shown_at, room = now, shutil.get_terminal_size().columns - 1
            line = f"{label}: {done} of {total}  {monitor.time_left(now - began[label], done, total)}"
            print("\r" + line[:room].ljust(room), end="", file=sys.stderr, flush=True)

    def note(text: str) -> None:
        clear()
        tell(text)

    with monitor.watching(on_progress=progress if live else None, on_note=note):
        try:
            yield
        finally:
            clear()
