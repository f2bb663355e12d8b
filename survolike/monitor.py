"""How running work reports progress and warnings, and learns that it has been cancelled.

Code at any depth calls `progress`, `check`, `note` and `warn`. Whoever started the work listens by
entering `watching(...)`. The listener is a context variable, so threads must carry the context along.
"""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any

from survolike.errors import Cancelled, ResultWarning


def _python_warning(text: str) -> None:
    warnings.warn(text, ResultWarning, stacklevel=3)


@dataclass(frozen=True)
class Monitor:
    """The listener: callbacks, which any thread may call, and the flag that cancels."""

    on_progress: Callable[[str, int, int], None] | None = None
    on_note: Callable[[str], None] | None = None
    on_warning: Callable[[str], None] = _python_warning
    cancel: threading.Event = field(default_factory=threading.Event)


_current: ContextVar[Monitor] = ContextVar("monitor", default=Monitor())  # noqa: B039


def current() -> Monitor:
    return _current.get()


@contextmanager
def watching(**changes: Any) -> Iterator[Monitor]:
    """Replace the named parts of the present `Monitor` for the length of a block."""
    token = _current.set(replace(_current.get(), **changes))
    try:
        yield _current.get()
    finally:
        _current.reset(token)


def check() -> None:
    """Raise Cancelled if the user has asked to stop."""
    if _current.get().cancel.is_set():
        raise Cancelled


def progress(label: str, done: int, total: int) -> None:
    """Tell how far the work is; also a point at which it can be cancelled."""
    check()
    if listener := _current.get().on_progress:
        listener(label, done, total)


def note(text: str) -> None:
    """A passing remark for the status line or standard error; it is no part of any result."""
    if listener := _current.get().on_note:
        listener(text)


def warn(text: str) -> None:
    """A warning that belongs to the result: a result line in a field, a ResultWarning in Python."""
    _current.get().on_warning(text)


def time_left(elapsed: float, done: int, total: int) -> str:
    """An estimate in words, or nothing while there is too little to go by."""
    if not 0 < done < total or elapsed < 1:
        return ""
    seconds = elapsed * (total - done) / done
    return f"about {seconds:.0f} s left" if seconds < 90 else f"about {seconds / 60:.0f} min left"
