"""The state of the editor, and the way of each key to whatever takes it."""

import asyncio
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from survolike.editor import blocks, keys
from survolike.editor.blocks import Clip
from survolike.editor.buffer import Buffer
from survolike.editor.document import Document
from survolike.editor.marks import Marks
from survolike.editor.modes import Key, Mode
from survolike.editor.recorder import Recorder
from survolike.editor.runner import Runner
from survolike.editor.text import Place
from survolike.errors import InputError

if TYPE_CHECKING:
    from survolike.editor.viewer import Figures
    from survolike.session.engine import Engine

_GUARD_SECONDS = 0.1, 1e-5  # from an edit to its copy for recovery, and more for each line


class Notice(NamedTuple):
    """Lines that stay at the foot of the screen until the next activation. `line` is the identity of one at fault."""

    lines: list[str]
    is_error: bool = False
    line: int | None = None


class Editor:
    def __init__(
        self, document: Document, engine_options: dict[str, Any], loop: asyncio.AbstractEventLoop
    ) -> None:
        self.loop, self._engine_options = loop, engine_options
        self.redraw: Callable[[], object] = lambda: None  # the terminal sets these three
        self.exit: Callable[[], object] = lambda: None
        self.export: Callable[[str], object] = lambda text: None
        self.modes: list[Mode] = []
        self.message = ""  # shown until the next key
        self.notice: Notice | None = None
        self.pane: Figures | None = None
        self.staged: Callable[[], Buffer] | None = None  # what a playing sucro shows in place of the text
        self.recorder: Recorder | None = None
        self.clip = Clip("stream", [""])
        self.sought = self.lit = ""  # the last search, and the text to light up
        self.reference: tuple[int, int] | None = None  # a line's identity, and a column
        self.marking = False  # plain moves extend the selection
        self.text_area = 0, 80, 20  # the gutter's width, and the width and height of the text, as last drawn
        self.last_key = 0.0
        self.last_click: tuple[float, Place] = 0.0, (0, 0)
        self.left = False
        self._held: deque[Key] = deque()
        self._guarding = False
        self.document = document
        self._engine: Engine | None = None
        keys.load("editing")
        self.runner, self.marks = Runner(self), Marks(self)
        self.attach(document)

    @property
    def buffer(self) -> Buffer:
        return self.document.buffer

    @property
    def engine(self) -> "Engine":
        if self._engine is None:
            from survolike.session.engine import Engine

            self._engine = Engine(self.document.path.parent, **self._engine_options)
        return self._engine

    def attach(self, document: Document) -> None:
        """Edit this document from now on, in the workspace of its folder."""
        if self._engine and document.path.parent.resolve() != self._engine.files.folder:
            self.marks.stop()
            self._engine.close()
            self._engine = None
        if document is not self.document:
            self.pane = self.recorder = self.reference = None
        self.document, self.notice = document, Notice(document.notes) if document.notes else None
        document.notes = []
        self.marks.renew()

    def say(self, text: str) -> None:
        self.message = text

    def fail(self, lines: list[str], line: int | None = None) -> None:
        """Tell of a failed command. The activations that wait behind it are dropped."""
        self.notice = Notice(lines, True, line)
        self.runner.forget_waiting()

    def post(self, function: Callable[..., object], *arguments: Any) -> None:
        """From any thread: call a function on the thread of the keys."""
        with suppress(RuntimeError):  # the editor has closed
            self.loop.call_soon_threadsafe(self._call, function, *arguments)

    def later(self, seconds: float, function: Callable[[], object]) -> asyncio.TimerHandle:
        return self.loop.call_later(seconds, self._call, function)

    def _call(self, function: Callable[..., object], *arguments: Any) -> None:
        if not self.left:
            with self._event():
                function(*arguments)
            self._take_keys()

    @contextmanager
    def _event(self) -> Iterator[None]:
        """No failure ends the editor. Afterwards, whatever follows the text is brought up to date."""
        state = self.buffer.text.state
        try:
            yield
        except InputError as error:
            self.say(" ".join([f"{error.message[:1].upper()}{error.message[1:]}.", *error.hint.splitlines()]))
        except Exception as error:
            self.report_fault(error)
        if self.buffer.released:
            self.buffer.released = False
            self.say("This result is now typed text. Ctrl+Z undoes that.")
        if self.buffer.text.state != state:
            self.marks.renew()
            self._guard_soon()
        self.redraw()

    def report_fault(self, error: BaseException) -> None:
        traceback.print_exception(error)
        advice = "Your text is safe. The details are printed when you quit; please report them."
        self.notice = Notice([f"A fault in survolike: {type(error).__name__}: {error}", advice], True)

    def _guard_soon(self) -> None:
        def guard() -> None:
            self._guarding = False
            self.document.guard()
            self.message = self.message or self.document.recovery.failure

        if not self._guarding:
            self._guarding = True
            self.later(_GUARD_SECONDS[0] + _GUARD_SECONDS[1] * len(self.buffer.text), guard)

    def feed(self, key: Key) -> None:
        """Take a key from the terminal. Keys typed right after an activation wait briefly for its result."""
        self.last_key = time.monotonic()
        if key.name == "c-c" and self.runner.holds_keys:
            self.runner.cancel()
            self._held = deque(held for held in self._held if held.name != "escape")
        else:
            self._held.append(key)
        self._take_keys()

    def press_next(self, key: Key) -> None:
        self._held.appendleft(key)

    def _take_keys(self) -> None:
        while self._held and not self.runner.holds_keys and not self.left:
            if not (self.runner.ready or self.modes or keys.only_edits(self._held[0])):
                return
            self.message = self.lit = ""
            with self._event():
                self.press(self._held.popleft())

    def press(self, key: Key) -> None:
        if self.modes:
            self.modes[-1].press(key)
        elif key.typed:
            self.type(key.typed)
        else:
            keys.perform(self, key)

    def type(self, typed: str) -> None:
        """Type text at the cursor, in place of any selection. Undo takes back a word at a time."""
        buffer = self.buffer
        words = len(buffer.line[: buffer.column + 1].split()) if buffer.column < 1000 else buffer.column // 20
        buffer.text.begin(buffer.cursor, None if buffer.anchor else ("type", buffer.row, words))
        self.drop_selection(delete=True)
        if self.recorder:
            self.recorder.typed(typed)
        buffer.type(typed)

    def drop_selection(self, delete: bool = False) -> bool:
        """End the selection, and tell whether it held anything."""
        buffer = self.buffer
        held = buffer.anchor is not None and (buffer.anchor != buffer.cursor or buffer.shape == "lines")
        if held and delete:
            blocks.delete(buffer)
        buffer.anchor, buffer.shape, self.marking = None, "stream", False
        return held

    def moved(self) -> None:
        """The cursor has jumped, other than by a key of its own."""
        if self.recorder:
            self.recorder.follow()

    def require_not_recording(self) -> None:
        if self.recorder:
            raise InputError("that cannot be recorded", "F2 T E ends the recording.")

    def leave(self) -> None:
        """Quit, giving up whatever is not saved."""
        self.left = True
        self.exit()

    def close(self) -> bool:
        """Tell whether all work has ended. Unless the user chose to leave, unsaved text stays for recovery."""
        self.document.close(discard=self.left)
        self.left = True
        ended = all([self.runner.stop(), self.marks.stop()])
        if ended and self._engine:
            self._engine.close()
        return ended
