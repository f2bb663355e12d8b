"""Activating one line or many, and putting their results into a text that may have changed meanwhile."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from survolike.commands.registry import command_words, recognise
from survolike.editor import cells, saving, search
from survolike.editor.helping import show_help
from survolike.editor.modes import Pager
from survolike.editor.playback import Playback
from survolike.editor.runner import Job
from survolike.editor.snapshot import Snapshot
from survolike.editor.viewer import Figures, Viewer
from survolike.errors import FieldError, InputError, did_you_mean
from survolike.field import Field
from survolike.field.document import INERT
from survolike.field.words import NAME, NUMBER
from survolike.session import display
from survolike.session.engine import Activation
from survolike.session.execution import Effect

if TYPE_CHECKING:
    from survolike.editor.editor import Editor

Steps = Callable[[Field], Iterator[tuple[int, Activation]]]


def capitalised(text: str) -> str:
    """The command that a line in small letters is meant to be; else the line as it is."""
    found, upper = recognise(text), text.upper()
    if found.kind == "near miss":
        return found.corrected
    if found.kind == "prose" and len(upper) == len(text) and not text.lstrip()[:1].isupper():
        corrected = text
        for word in args.keywords if (args := recognise(upper).args) else ():
            start = word.column or 0
            corrected = corrected[:start] + word + corrected[start + len(word) :]
        if recognise(corrected).kind == "command":
            return corrected
    return text


def activate(editor: "Editor") -> None:
    """Activate the cursor's line, or the command of the result that it is in."""
    buffer = editor.buffer
    if not buffer.text.typed[buffer.row]:
        editor.require_not_recording()
    if (row := buffer.text.owner(buffer.row)) < 0:
        raise InputError("this result has no command")
    if asked := re.fullmatch(r"\s*(\S+)\?\s*", buffer.text_of(row)):
        show_help(editor, asked[1])
    else:
        editor.runner.when_idle(partial(_activate, editor, buffer.text.ids[row]))


def _activate(editor: "Editor", identity: int) -> None:
    buffer = editor.buffer
    if (row := buffer.text.row_with(identity, buffer.row)) is None:
        return
    if buffer.text.lines[row].startswith(f"{INERT}|"):
        raise InputError(
            "this line is prose, as it begins with *|", "Backspace at its start takes that away."
        )
    is_sucro = recognise(buffer.text_of(row)).kind == "sucro"
    if is_sucro and editor.recorder:
        raise InputError(
            "the call of a sucro cannot be recorded", "Add {call NAME} to the listing afterwards."
        )
    placing = _Placing(editor)

    def work(snapshot: Snapshot) -> None:
        index = snapshot.index_of(row)
        if block := snapshot.field.outline.inside.get(index):
            editor.post(
                editor.say, f"This line lies in the block {block.kind} {block.name}, so it is not a command."
            )
            return
        snapshot.field.rewrite(index, prepared)
        try:
            activation = editor.engine.activate(snapshot.field, index, playback)
        except FieldError as error:
            editor.post(placing.failed, snapshot, error)
        else:
            editor.post(placing.one, snapshot, index, activation, prepared)

    prepared = _prepared(buffer.text_of(row), buffer.column if row == buffer.row else 0)
    job = Job(prepared.strip(), work)
    playback = Playback(editor, job, call=row) if is_sucro else None
    editor.runner.start(job)


def _prepared(text: str, column: int) -> str:
    """As in Survo, with the cursor right after `expr=` the old value makes way for the new."""
    asked = text[:column].rpartition(" ")[2]
    if asked.endswith("=") and re.fullmatch(NUMBER, text[column:]) and not re.fullmatch(NAME, asked[:-1]):
        return text[:column]
    return capitalised(text)


def _why_nothing(prose: str) -> str:
    if ".=" in prose or not prose.strip():
        return ""
    if "=" in prose:
        return "Nothing here asks for a value: expr= is computed once, and expr.= every time."
    offer = did_you_mean(first, command_words()) if (first := prose.split()[0]).isupper() else ""
    return f"This line is not a command. {offer or 'F1 gives help.'}"


def run_all(editor: "Editor") -> None:
    _run(editor, "the field", 0, editor.engine.run)


def run_from_here(editor: "Editor") -> None:
    start = max(0, editor.buffer.text.number(editor.buffer.row) - 1)
    _run(editor, "from here down", start, lambda field: editor.engine.run(field, start))


def refresh(editor: "Editor") -> None:
    _run(editor, "what is stale", 0, editor.engine.refresh)


def _run(editor: "Editor", title: str, start: int, steps: Steps) -> None:
    editor.runner.require_idle()
    placing = _Placing(editor)

    def work(snapshot: Snapshot) -> None:
        done, count = start, 0
        try:
            for index, activation in steps(snapshot.field):
                count += not activation.replayed and snapshot.field.is_command(activation.effect.text)
                job.retitle(f"{title}, after line {index + 1}")
                editor.post(placing.many, snapshot, done, index + 1, activation)
                done = index + 1
        except FieldError as error:
            editor.post(placing.failed, snapshot, error, True)
        else:
            editor.post(placing.many, snapshot, done, len(snapshot.field.lines), None)
            editor.post(
                placing.conclude, f"Done: {count} command{'s' * (count != 1)} ran." if done > start else ""
            )

    job = Job(title, work)
    editor.runner.start(job)


class _Placing:
    """Brings the work of one job into the text, as one step of undo. It runs on the thread of the keys."""

    def __init__(self, editor: "Editor") -> None:
        self.editor, self.buffer = editor, editor.buffer
        self._near = 0
        self._missed: list[int] = []

    def _place(self, snapshot: Snapshot, index: int, activation: Activation | None) -> int | None:
        """Replace a line and its results, unless the line has been edited. Returns its row."""
        buffer, before, now = self.buffer, snapshot.before(index), snapshot.now(index)
        if now == before and not activation:
            return None
        row = buffer.text.row_with(snapshot.identity(index), self._near)
        if row is None or buffer.text.lines[row] != before[0]:
            self._missed.append(index + 1)
            return None
        self._near, at_end = row, buffer.row == row and buffer.at_end
        buffer.text.begin(buffer.cursor, self)
        buffer.replace(row, buffer.text.after(row), now)
        if at_end and now[0] != before[0]:
            buffer.move(row, len(buffer.line))
        self.editor.marks.activated(snapshot.identity(index), now, activation.stored if activation else {})
        return row

    def many(self, snapshot: Snapshot, start: int, stop: int, activation: Activation | None) -> None:
        text = self.buffer.text
        if start == 0 and not snapshot.field.orphans and not text.typed[0]:
            text.begin(self.buffer.cursor, self)
            self.buffer.replace(0, text.after(0), [])
        for index in range(start, stop):
            self._place(snapshot, index, activation if index == stop - 1 else None)

    def conclude(self, message: str) -> None:
        if self._missed:
            message = f"Line {self._missed[0]} was edited while it ran, so its result is not shown. Activate it again."
        self.editor.say(message or "Nothing needed to be run.")

    def one(self, snapshot: Snapshot, index: int, activation: Activation, activated: str) -> None:
        editor, buffer, effect = self.editor, self.buffer, activation.effect
        untouched, typed = buffer.text.state == snapshot.text.state, buffer.line
        if (row := self._place(snapshot, index, activation)) is None:
            self.conclude("")
            return
        if editor.recorder:
            editor.recorder.activated(typed, activated)
        if buffer.row == row:
            buffer.wanted_row = buffer.text.after(row)
        if figures := display.figures(effect.parts):
            editor.pane = Figures(effect.text.strip(), figures)
        elif activation.results:
            editor.pane = None
        if effect.edits:
            self._edit(snapshot, effect, untouched)
        if effect.view is not None and not editor.recorder:
            Viewer(editor, effect.view.name, effect.view)
        if effect.request:
            self._obey(row, *effect.request)
        if recognise(activated).kind == "prose" and effect.text == activated:
            editor.say(_why_nothing(activated))

    def _edit(self, snapshot: Snapshot, effect: Effect, untouched: bool) -> None:
        if not untouched:
            raise InputError("the text was edited while the command ran, so it changed nothing")
        text = self.buffer.text
        for edit in sorted(effect.edits, key=lambda edit: -edit.start):
            rows = [text.row_numbered(index + 1) for index in (edit.start, edit.stop)]
            self.buffer.replace(rows[0], rows[1], edit.lines)
        self.buffer.move(self.buffer.row, min(self.buffer.column, len(self.buffer.line)))
        if self.editor.recorder:
            self.editor.recorder.follow()

    def _obey(self, row: int, verb: str, *arguments: str) -> None:
        editor, buffer = self.editor, self.buffer
        below = buffer.text.after(row), 0
        match verb, *arguments:
            case "goto", top, index, column:
                buffer.move(buffer.text.row_numbered(int(index) + 1), int(column))
                buffer.top, buffer.wanted_row = min(buffer.row, buffer.text.row_numbered(int(top) + 1)), 0
            case "find", wanted:
                editor.sought = editor.lit = wanted
                if not (place := search.find(buffer, wanted, below, around=False)):
                    raise InputError(f"there is no {wanted} below")
                buffer.move(*place)
            case "replace", old, new:
                editor.require_not_recording()
                search.Replace(editor, old, new, below)
            case "show", name, *lines:
                Pager(editor, name, lines)
            case "save", name:
                editor.runner.when_idle(lambda: saving.save_as(editor, name))
            case "load", name:
                editor.runner.when_idle(lambda: saving.open_field(editor, name))
        editor.say("")
        editor.moved()

    def failed(self, snapshot: Snapshot, error: FieldError, go_there: bool = False) -> None:
        """The error counts lines and columns in the file; here they are those of the gutter and the text."""
        field, row = snapshot.field, len(snapshot.field.orphans)
        index = next(
            k for k, line in enumerate(field.lines) if (row := row + 1 + len(line.results)) >= error.line
        )
        line = field.lines[index]
        column = max(0, error.column - 1 - (len(line.raw) - len(line.text)))
        start = max(0, column - self.editor.text_area[1] + 20)
        shown = line.text[start : start + 1000]
        caret = " " * cells.cell_of(shown, column - start) + "^"
        lines = [
            f"Line {index + 1}: {error.message}",
            f"  {cells.safe(shown)}",
            f"  {caret}",
            *error.hint.splitlines(),
        ]
        self.editor.fail(lines, snapshot.identity(index))
        if go_there and (found := self.buffer.text.row_with(snapshot.identity(index))) is not None:
            self.buffer.move(found, column)
