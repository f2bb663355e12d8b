"""Runs commands on a thread of their own, one job at a time, so that the keys always answer."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from survolike import monitor
from survolike.editor import keys, saving
from survolike.editor.snapshot import Snapshot
from survolike.errors import Cancelled, InputError

if TYPE_CHECKING:
    from survolike.editor.editor import Editor

_HOLD_SECONDS = 0.5  # for which later keys wait, so that they find a quick command done
_TICK_SECONDS = 0.1
_BAR = 10


@dataclass(eq=False)
class Job:
    """`work` runs on the other thread. `end` is called however it ends, and then `after`."""

    title: str
    work: Callable[[Snapshot], None]
    end: Callable[[], object] = lambda: None
    after: Callable[[], object] = lambda: None
    save_after: bool = False
    holding: bool = True
    cancel: threading.Event = field(default_factory=threading.Event)
    began: float = field(default_factory=time.monotonic)
    note: str = ""
    noted: float = 0.0
    _progress: tuple[str, int, int, float] | None = None

    def advance(self, label: str, done: int, total: int) -> None:
        same = self._progress and self._progress[0] == label and self._progress[1] <= done
        self._progress = (
            label,
            done,
            total,
            self._progress[3] if self._progress and same else time.monotonic(),
        )
        self.note = "" if done else self.note

    def tell(self, note: str) -> None:
        self.note, self.noted = note, time.monotonic()

    def retitle(self, title: str) -> None:
        self.title, self.note, self._progress = title, "", None

    def status(self) -> str:
        if self.cancel.is_set():
            return "Stopping…"
        if self.note or not self._progress:
            return f"{self.note or f'Running {self.title[:60]}'}  {time.monotonic() - self.began:.0f} s"
        label, done, total, began = self._progress
        full = min(_BAR, _BAR * done // max(total, 1))
        left = monitor.time_left(time.monotonic() - began, done, total)
        return f"{label or self.title[:30]} {'█' * full}{'░' * (_BAR - full)} {done}/{total}  {left}".rstrip()


class Runner:
    def __init__(self, editor: "Editor") -> None:
        self.editor = editor
        self.job: Job | None = None
        self.ready = False  # the commands are loaded; the first picture does not wait for them
        self._waiting: deque[Callable[[], object]] = deque()
        self._thread: threading.Thread | None = None

    def load_commands(self) -> None:
        """Until they are there, only the keys that edit are taken, and the others wait."""

        def load() -> None:
            try:
                keys.load()
                from survolike.commands.registry import recognise

                with monitor.watching(on_note=lambda text: self.editor.post(self.editor.say, text)):
                    recognise("MAT A")
            except Exception as error:
                self.editor.post(self.editor.report_fault, error)
            self.editor.post(loaded)

        def loaded() -> None:
            self.ready = True
            self.editor.marks.renew(0)

        threading.Thread(target=load, daemon=True).start()

    @property
    def holds_keys(self) -> bool:
        return self.job is not None and self.job.holding

    def require_idle(self) -> None:
        if self.job:
            raise InputError("a command is running", "Wait for it, or stop it with Ctrl+C.")

    def when_idle(self, function: Callable[[], object]) -> None:
        """Call it now, or after the jobs that are ahead of it. A failure drops those that wait."""
        if self.job:
            self._waiting.append(function)
            self.editor.say("That will run next.")
        else:
            function()

    def start(self, job: Job) -> None:
        editor, self.job = self.editor, job
        text, name = editor.buffer.text.copy(), editor.document.path.name
        editor.notice = None
        editor.marks.renew()

        def work() -> None:
            failure: BaseException | None = None
            try:
                with monitor.watching(
                    on_progress=job.advance,
                    on_note=job.tell,
                    on_warning=lambda warning: editor.post(editor.say, warning),
                    cancel=job.cancel,
                ):
                    job.work(Snapshot(text, name))
            except (Exception, Cancelled) as error:
                failure = error
            editor.post(self._finish, job, failure)

        self._thread = threading.Thread(target=work, daemon=True)
        self._thread.start()
        editor.later(_TICK_SECONDS, lambda: self._tick(job))

    def _tick(self, job: Job) -> None:
        """Keeps the status line moving. A recording waits for every command, as its playback will."""
        if job is self.job:
            job.holding &= time.monotonic() - job.began < _HOLD_SECONDS or self.editor.recorder is not None
            self.editor.later(_TICK_SECONDS, lambda: self._tick(job))

    def _finish(self, job: Job, failure: BaseException | None) -> None:
        editor, self.job = self.editor, None
        job.end()
        editor.marks.renew(0)
        if isinstance(failure, Cancelled):
            editor.say("Cancelled. The command that was running changed nothing.")
        elif isinstance(failure, InputError):
            editor.fail(str(failure).splitlines())
        elif failure:
            editor.report_fault(failure)
        elif time.monotonic() - job.noted < _HOLD_SECONDS and not editor.message:  # it has not been read yet
            editor.say(job.note)
        if failure:
            self._waiting.clear()
        while self._waiting and not self.job:
            self._waiting.popleft()()
        if self.job:
            self.job.save_after, self.job.after, self.job.holding = job.save_after, job.after, False
            return
        if job.save_after:
            saving.save(editor)
        job.after()

    def forget_waiting(self) -> None:
        self._waiting.clear()

    def cancel(self) -> None:
        self.forget_waiting()
        if self.job:
            self.job.cancel.set()

    def stop(self) -> bool:
        """Stop the work, and tell whether it has ended."""
        self.cancel()
        if self._thread:
            self._thread.join(2)
        return not (self._thread and self._thread.is_alive())
