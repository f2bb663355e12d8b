"""The editing keys, as they act on a stage. The cursor may stand anywhere, and typing overwrites."""

import re

from survolike.errors import InputError
from survolike.language.sucro.protocols import Stage
from survolike.limits import MAX_LINE, MAX_REGION_LINES

_TAB, _PAGE = 10, 23


class Keyboard:
    def __init__(self, stage: Stage, row: int, column: int) -> None:
        self.stage, self.row, self.column = stage, row, column
        self.inserting = False
        self.marks: dict[int, tuple[int, int]] = {}  # 0 is the reference point

    @property
    def text(self) -> str:
        return self.stage.line(self.row)

    def go(self, row: int, column: int) -> None:
        if row > self.stage.writable_from() + MAX_REGION_LINES and not self.stage.line(row):
            raise InputError(f"the cursor has gone more than {MAX_REGION_LINES:,} lines down")
        if column > MAX_LINE:
            raise InputError(f"the cursor has gone more than {MAX_LINE:,} columns to the right")
        self.row, self.column = max(row, 0), max(column, 0)

    def _put(self, text: str) -> None:
        if len(text) > MAX_LINE:
            raise InputError(f"the line has grown past {MAX_LINE:,} characters")
        if text.rstrip() != self.text.rstrip():
            self.stage.write(self.row, text.rstrip())

    def type(self, typed: str, obey_mode: bool = True) -> None:
        if self.row == self.stage.writable_from() - 1 and self.column >= len(self.text.rstrip()):
            self.go(self.row + 1, 0)  # at the end of the calling line, typing begins the region
        self.stage.make_way(self.row)
        text = self.text.ljust(self.column)
        kept = self.column if self.inserting and obey_mode else self.column + len(typed)
        self._put(text[: self.column] + typed + text[kept:])
        self.go(self.row, self.column + len(typed))

    def find(self, wanted: str) -> None:
        if (found := self.text.find(wanted, self.column + 1)) >= 0:
            self.column = found

    def word(self) -> str:
        words = (
            found for found in re.finditer(r"\S+", self.text) if found.start() <= self.column < found.end()
        )
        return next((found[0] for found in words), " ")

    def move(self, key: str, count: int) -> None:
        if key == "del":
            self._put(self.text[: self.column] + self.text[self.column + count :])
        else:
            down, right = {"l": (0, -1), "r": (0, 1), "u": (-1, 0), "d": (1, 0)}[key]
            self.go(self.row + down * count, self.column + right * count)

    def press(self, key: str) -> None:
        row, column, text = self.row, self.column, self.text
        match key:
            case "R":
                self.go(row + 1, 0)
            case "erase":
                self._put(text[:column])
            case "line start" | "home":
                self.column = 0
            case "line end":
                self.column = len(text.rstrip())
            case "next word":
                self.column = next(
                    (m.start() for m in re.finditer(r"\S+", text) if m.start() > column), column
                )
            case "tab":
                self.go(row, (column // _TAB + 1) * _TAB)
            case "pgdn" | "pgup":
                self.go(row + (_PAGE if key == "pgdn" else -_PAGE), column)
            case "ins" | "ins on" | "ins off":
                self.inserting = not self.inserting if key == "ins" else key == "ins on"
            case "init":
                self.inserting, self.marks = False, {}
            case "ref":
                self._reference()
            case "ins line":
                self.stage.insert(row + 1, "")
                self.go(row + 1, column)
            case "del line":
                self.stage.delete(row)
            case "enter" | "split":
                self._break_line(key == "enter")
            case "backspace":
                self._backspace()

    def _reference(self) -> None:
        here = self.row, self.column
        if self.marks.get(0) == here:
            del self.marks[0]
        else:
            self.go(*self.marks.setdefault(0, here))

    def _break_line(self, below_results: bool) -> None:
        row, rest = self.row + 1, self.text[self.column :]
        while below_results and not rest and self.stage.is_result(row):
            row += 1
        self._put(self.text[: self.column])
        self.stage.insert(row, rest)
        self.go(row, 0)

    def _backspace(self) -> None:
        if self.column:
            self.column -= 1
            self.move("del", 1)
        elif self.row:
            text, self.row = self.text, self.row - 1
            self.column = len(self.text)
            self._put(self.text + text)
            self.stage.delete(self.row + 1)
