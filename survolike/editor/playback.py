"""A sucro in plain view: the audience that the player calls, with pause, step and stop."""

import threading
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from survolike import monitor
from survolike.editor import saving
from survolike.editor.buffer import Buffer
from survolike.editor.modes import LEAVE, Key, Mode, Prompt
from survolike.editor.runner import Job
from survolike.editor.snapshot import Snapshot
from survolike.editor.text import Text
from survolike.session.stage import play_keys

if TYPE_CHECKING:
    from survolike.editor.editor import Editor

_POLL_SECONDS = 0.02
_KEY_NAMES = {"enter": "ENTER", " ": "SPACE", "escape": "ESC"}


class Playback(Mode):
    """The text itself is left alone until the sucro ends. `call` is the row of its call, unless it plays by key.

    The methods of `Audience` are called on the player's thread, and the others on that of the keys.
    """

    def __init__(self, editor: "Editor", job: Job, call: int | None = None) -> None:
        super().__init__(editor)
        self.job, self.call, self.speed, self.paused = job, call, 1.0, False
        self.frame: tuple[Sequence[str], int, int] | None = None
        self._drawn: object = None
        self._stage = Buffer(editor.buffer.text.copy())
        self._stage.top, self._stage.row, self._stage.column = editor.buffer.top, *editor.buffer.cursor
        self._rows = (0, len(self._stage.text)) if call is None else (call + 1, self._stage.text.after(call))
        self._message, self._pending = "", False
        self._wanted: Sequence[str] | None = None  # the keys that the sucro is waiting for
        self._answer: str | None = None
        self._step = threading.Event()
        editor.staged, job.end = self.stage, self.end

    def show(self, lines: Sequence[str], row: int, column: int) -> None:
        self.frame = lines, row, column
        if not self._pending:
            self._pending = True
            self.editor.post(setattr, self, "_pending", False)

    def pace(self, seconds: float) -> None:
        began = time.monotonic()
        self.job.holding &= not seconds
        self._wait(
            lambda: (
                (not self.paused and time.monotonic() - began >= seconds / self.speed) or self._step.is_set()
            )
        )
        self._step.clear()

    def message(self, text: str) -> None:
        self._message = text

    def ask(self, question: str, default: str, seconds: float | None) -> str:
        prompts: list[Prompt] = []
        self._answer = None
        self.editor.post(lambda: prompts.append(_Asking(self, question, default)))
        answer = self._answered(seconds, lambda: not prompts or prompts[0].offered)
        self.editor.post(lambda: prompts[0].close())
        return default if answer is None else answer

    def key(self, keys: Sequence[str], seconds: float | None) -> str:
        self._answer, self._wanted = None, keys
        answer = self._answered(seconds, lambda: True)
        self._wanted = None
        return answer or ""

    def _answered(self, seconds: float | None, untouched: Callable[[], bool]) -> str | None:
        """The time does not run out on someone who has begun to answer."""
        deadline, self.job.holding = time.monotonic() + (float("inf") if seconds is None else seconds), False
        self._wait(lambda: self._answer is not None or (time.monotonic() > deadline and untouched()))
        return self._answer

    def _wait(self, done: Callable[[], bool]) -> None:
        while not done():
            self.job.cancel.wait(_POLL_SECONDS / max(1.0, self.speed))
            monitor.check()

    def answer(self, text: str) -> None:
        self._answer, self._wanted = text, None

    def stage(self) -> Buffer:
        """The text with the latest picture in it."""
        if (frame := self.frame) is not self._drawn and frame:
            (lines, row, column), start, self._drawn = frame, self._rows[0], frame
            lines = [*lines, *[""] * (row + 1 - len(lines))]
            self._stage.text.replace(*self._rows, lines)
            self._rows = start, start + max(len(lines), not start)
            self._stage.move(start + row, column)
            self._stage.wanted_row = self._rows[1] if self.call is not None else 0
        return self._stage

    def end(self) -> None:
        self.editor.staged, self.editor.buffer.top = None, min(self._stage.top, self.editor.buffer.row)
        if self in self.editor.modes:
            self.editor.modes[:] = [
                mode for mode in self.editor.modes if not isinstance(mode, Playback | _Asking)
            ]

    def press(self, key: Key) -> None:
        known = {wanted.casefold(): wanted for wanted in self._wanted or ()}
        pressed = known.get(key.name.casefold()) or known.get(_KEY_NAMES.get(key.name, "").casefold())
        if key.name in ("c-s", "c-q"):
            saving.save(self.editor) if key.name == "c-s" else saving.quit_editor(self.editor)
        elif key.name in (*LEAVE, ".") and not pressed:
            self.editor.runner.cancel()
        elif key.name in ("pageup", "pagedown", "wheel-up", "wheel-down", "up", "down") and not pressed:
            rows = self.editor.text_area[2] if "page" in key.name else 3
            self._stage.scroll(-rows if "up" in key.name else rows, self.editor.text_area[2])
        elif self._wanted is not None and key.name not in ("press", "drag"):
            self.answer(pressed or key.typed or key.name)
        elif key.name == " ":
            self.paused = not self.paused
        elif key.name in ("right", "enter"):
            self.paused |= key.name == "right"
            self._step.set()
        elif key.name in ("+", "-"):
            self.speed = max(1 / 8, min(256, self.speed * (2 if key.name == "+" else 0.5)))

    @property
    def hints(self) -> str:  # type: ignore[override]
        if self._wanted is not None:
            return f"{'/'.join(self._wanted) or 'Enter'} go on  Esc stop"
        return f"Space {'go on' if self.paused else 'pause'}  → step  + - speed  Enter skip a wait  Esc stop"

    def status(self) -> str:
        state = "Waiting for a key in" if self._wanted is not None else "Paused" if self.paused else "Playing"
        return f"{state} {self.job.title}" + (f"  speed x{self.speed:g}" if self.speed != 1 else "")

    def question(self) -> tuple[str, int | None]:
        return self._message, None


class _Asking(Prompt):
    hints = "Enter answer  Esc stop the sucro"

    def __init__(self, playback: Playback, question: str, default: str) -> None:
        super().__init__(playback.editor, question, playback.answer, default)

    def cancelled(self) -> None:
        self.editor.runner.cancel()


def play_by_key(editor: "Editor", name: str) -> None:
    """Play a sucro at the cursor, as the user's own typing. What it has typed stays if it stops early."""
    editor.runner.require_idle()
    buffer, name = editor.buffer, name.strip().removeprefix("/")
    cursor = buffer.cursor

    def work(snapshot: Snapshot) -> None:
        try:
            playback.frame = play_keys(
                editor.engine, snapshot.field.name, snapshot.text.lines, *cursor, name, playback
            )
        finally:
            editor.post(keep, playback.frame)

    def keep(frame: tuple[Sequence[str], int, int] | None) -> None:
        if frame:
            buffer.text.begin(cursor)
            _become(buffer.text, list(frame[0]))
            buffer.move(*frame[1:])

    if name:
        job = Job(f"/{name}", work)
        playback = Playback(editor, job)
        editor.runner.start(job)


def _alike(a: list[str], b: list[str]) -> int:
    """How many lines the two begin with."""
    return next((k for k, pair in enumerate(zip(a, b)) if pair[0] != pair[1]), min(len(a), len(b)))


def _become(text: Text, lines: list[str]) -> None:
    """Replace only the stretch that differs."""
    start = _alike(text.lines, lines)
    same_end = _alike(text.lines[start:][::-1], lines[start:][::-1])
    text.replace(start, len(text) - same_end, lines[start : len(lines) - same_end])
