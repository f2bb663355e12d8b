"""Records the user's keys as the listing of a sucro.

The player's cursor moves freely, while the editor's keeps to the text. So the recorder tracks where
the player would be, and wherever the two part, it records the moves that bring them together.
"""

import re
from itertools import groupby
from pathlib import Path

from survolike.editor.buffer import Buffer
from survolike.storage import write_whole

_COUNTED = ("{l}", "{r}", "{u}", "{d}", "{del}")
_NEW_LINE = ("{enter}", "{split}", "{R}")
_BRACES = {"{": "{(}", "}": "{)}"}


class Recorder:
    """`keys` holds key words such as `{act}`, and typed characters one by one."""

    def __init__(self, buffer: Buffer, path: Path) -> None:
        self.buffer, self.path = buffer, path
        self.keys: list[str] = []
        self._at = buffer.cursor
        self._overwrite: bool | None = None

    def follow(self) -> None:
        """Record the way from the player's cursor to the editor's."""
        (row, column), buffer = self._at, self.buffer
        down, right = buffer.row - row, buffer.column - column
        if down > 0 and right and not buffer.column:
            self.keys += ["{d}"] * (down - 1) + ["{R}"]
        else:
            self.keys += ["{d}"] * down + ["{u}"] * -down
            if right and (down or abs(right) > 1) and buffer.column in (0, len(buffer.line.rstrip())):
                self.keys.append("{line end}" if buffer.column else "{line start}")
            else:
                self.keys += ["{r}"] * right + ["{l}"] * -right
        self._at = buffer.cursor

    def prepare(self) -> None:
        """Before an edit: record the cursor's place and the mode, if they have changed."""
        self.follow()
        self._set_mode(self.buffer.overwrite)

    def _set_mode(self, overwrite: bool) -> None:
        if self._overwrite != overwrite:
            self._overwrite = overwrite
            self.keys.append("{ins off}" if overwrite else "{ins on}")

    def typed(self, text: str) -> None:
        self.prepare()
        self.keys += text
        self._at = self._at[0], self._at[1] + len(text)

    def did(self, *words: str) -> None:
        """After an edit that these key words repeat, cursor and all."""
        for word in words:
            if word == "{backspace}" and not self._overwrite and self.keys and len(self.keys[-1]) == 1:
                self.keys.pop()  # a slip leaves no trace
            else:
                self.keys.append(word)
        self._at = self.buffer.cursor

    def joined(self) -> None:
        """After a line has been joined to the one above. The player keeps no blanks at the end of a line."""
        buffer = self.buffer
        self.keys += ["{R}"] * (self._at[0] == buffer.row) + ["{backspace}"]
        if gap := buffer.column - len(buffer.line[: buffer.column].rstrip()):
            self._set_mode(False)
            self.keys += " " * gap
        self._at = buffer.cursor

    def moved(self, word: str) -> None:
        """After a move that means the same on any text, and so is recorded by its name."""
        buffer = self.buffer
        starts = [found.start() for found in re.finditer(r"\S+", buffer.line) if found.start() > self._at[1]]
        goal = {"{line start}": [0], "{line end}": [len(buffer.line.rstrip())], "{next word}": starts}.get(
            word
        )
        if goal and buffer.row == self._at[0]:
            self.keys.append(word)
            self._at = buffer.row, goal[0]
        self.follow()

    def activated(self, typed: str, activated: str) -> None:
        """After a line that read `typed` has run as `activated`. The player capitalises nothing."""
        if self._overwrite is None:
            self._set_mode(False)
        if typed != activated and not typed.startswith(activated):
            if self.keys[-len(typed) :] == list(typed):
                self.keys[-len(typed) :] = activated
            else:
                self.keys += ["{line start}", "{erase}", *activated]
                self._at = self._at[0], len(activated)
        if self._at[1] != self.buffer.column and not self.buffer.at_end:
            self.follow()
        self.keys.append("{act}")
        if self.buffer.at_end and (self.buffer.line != activated or self._at != self.buffer.cursor):
            self.keys.append("{line end}")
            self._at = self.buffer.row, len(self.buffer.line.rstrip())

    def listing(self) -> list[str]:
        """A line of the listing for each line that was typed."""
        self.follow()
        lines = [""]
        for key, repeats in groupby(self.keys):
            count = len(list(repeats))
            if key in _COUNTED and count > 1:
                lines[-1] += f"{key[:-1]}{count}}}"
            else:
                lines[-1] += _BRACES.get(key, key) * count
            lines += [""] * (key in _NEW_LINE)
        lines[-1] += "{end}"
        return [re.sub(r"^([-+/]) ", r"\1{sp}", line) for line in lines]

    def save(self) -> None:
        write_whole(self.path, "".join(f"{line}\n" for line in self.listing()).encode())
