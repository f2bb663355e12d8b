"""A cursor in a text, and what the ordinary keys do there.

Columns count in a line's text, after its control column, and may lie beyond its end. Typing `A|`
at the start of a line moves it into the control column, and Backspace there takes it out again.
"""

import re
from collections.abc import Sequence
from typing import Literal

from survolike.editor import cells
from survolike.editor.text import RESULT_MARK, Place, Text
from survolike.field import Line, split_control
from survolike.field.document import INERT

Shape = Literal["stream", "lines", "rectangle"]


def as_typed(raw: str) -> str:
    """A result line as typed text. It is made inert if its text would pass for a control column."""
    if not raw.startswith(RESULT_MARK):
        return raw
    text = raw.removeprefix(RESULT_MARK)
    return f"{INERT}|{text}" if split_control(text)[0] else text


class Buffer:
    """`anchor` is the other end of the selection. `top` and `left` are the first row and cell on the screen."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.row = self.column = self.top = self.left = 0
        self.anchor: Place | None = None
        self.shape: Shape = "stream"
        self.overwrite = False
        self.wanted_row = 0  # a row below the cursor to bring into view, if both fit
        self.released = False  # the last edit made a result typed
        self._goal: int | None = None  # the cell that moves up and down aim at

    @property
    def cursor(self) -> Place:
        return self.row, self.column

    @property
    def line(self) -> str:
        return self.text_of(self.row)

    def text_of(self, row: int) -> str:
        return split_control(self.text.lines[row])[1]

    @property
    def at_end(self) -> bool:
        return self.column >= len(self.line.rstrip())

    @property
    def _free(self) -> bool:
        """Whether the cursor moves as in Survo, through the blank space beyond the ends of lines."""
        return self.overwrite or (self.anchor is not None and self.shape == "rectangle")

    def move(self, row: int, column: int) -> None:
        self.row, self.column, self._goal = max(0, min(row, len(self.text) - 1)), max(0, column), None

    def point(self, row: int, cell: int) -> None:
        """Go as near to a cell as the text allows."""
        self.move(row, 0)
        column = cells.column_at(self.line, max(0, cell))
        self.column = column if self._free else min(column, len(self.line))

    def move_down(self, rows: int) -> None:
        goal = cells.cell_of(self.line, self.column) if self._goal is None else self._goal
        self.point(self.row + rows, goal)
        self._goal = goal

    def scroll(self, rows: int, height: int) -> None:
        """Move the view, and the cursor only as far as it must to stay in it."""
        self.top = max(0, min(self.top + rows, len(self.text) - 1))
        self.move_down(max(self.top, min(self.row, self.top + height - 1)) - self.row)

    def move_left(self) -> None:
        if self.column:
            self.move(self.row, cells.step(self.line, self.column, -1))
        elif self.row and not self._free:
            self.move(self.row - 1, len(self.text_of(self.row - 1)))

    def move_right(self) -> None:
        if self.column < len(self.line) or self._free:
            self.move(self.row, cells.step(self.line, self.column, 1))
        elif self.row + 1 < len(self.text):
            self.move(self.row + 1, 0)

    def word_right(self) -> None:
        if self.column >= len(self.line):
            self.move_right()
        else:
            gap = re.compile(r"\s\S").search(self.line, self.column)
            self.move(self.row, gap.start() + 1 if gap else len(self.line))

    def word_left(self) -> None:
        if not self.column:
            self.move_left()
        else:
            before = self.line[: self.column].rstrip()
            self.move(self.row, len(before) - len("".join(before.split()[-1:])))

    def replace(self, start: int, stop: int, lines: Sequence[str]) -> None:
        """Change rows on behalf of a command. The cursor and the view stay with their text."""
        self.text.replace(start, stop, lines)

        def followed(row: int) -> int:
            moved = row + len(lines) - (stop - start) if row >= stop else min(row, start + len(lines) - 1)
            return max(0, min(row if row < start else moved, len(self.text) - 1))

        self.row, self.top = followed(self.row), followed(self.top)
        self.anchor = self.anchor and (followed(self.anchor[0]), self.anchor[1])

    def release(self, row: int) -> None:
        """Editing a result makes its whole run typed."""
        text = self.text
        if 0 <= row < len(text) and not text.typed[row]:
            start, stop = text.owner(row) + 1, text.after(row)
            text.replace(start, stop, [as_typed(raw) for raw in text.lines[start:stop]])
            self.released = True

    def splice(self, row: int, start: int, stop: int, new: str) -> int:
        """Put `new` in place of some columns of a row, and return the column after it."""
        old = self.text_of(row)
        text = (old[:start].ljust(start) if new else old[:start]) + new + old[stop:]
        if text == old:
            return start + len(new)
        if text.rstrip() != old.rstrip():
            self.release(row)
        raw = Line(text, split_control(self.text.lines[row])[0]).raw
        self.text.replace(row, row + 1, [raw])
        return max(0, start + len(new) - (len(text) - len(self.text_of(row))))

    def type(self, new: str) -> None:
        stop = self.column
        for _ in range(cells.width(cells.safe(new)) and len(new) * self.overwrite):
            stop = cells.step(self.line, stop, 1)
        self.move(self.row, self.splice(self.row, self.column, stop, new))

    def open_line(self) -> None:
        """A new line below this one and its results."""
        row = self.text.after(self.row)
        self.text.replace(row, row, [""])
        self.move(row, 0)

    def split(self) -> None:
        self.release(self.row)
        if self.column == 0:
            self.text.replace(self.row, self.row, [""])
        else:
            rest = self.line[self.column :]
            self.splice(self.row, self.column, len(self.line), "")
            self.text.replace(self.row + 1, self.row + 1, [as_typed(RESULT_MARK + rest)])
        self.move(self.row + 1, 0)

    def join(self) -> None:
        """Append the next row to this one. A blank line between a result and other text just goes."""
        row, text = self.row, self.text
        if row + 1 == len(text):
            return
        if not text.lines[row + 1] and text.after(row + 1) == row + 2:
            text.replace(row + 1, row + 2, [])
        elif not text.lines[row] and not self.column and text.typed[row + 1]:
            text.replace(row, row + 1, [])
        else:
            self.release(row)
            self.release(row + 1)
            end = max(self.column, len(self.line))
            self.splice(row, end, end, self.text_of(row + 1))
            text.replace(row + 1, row + 2, [])

    def backspace(self) -> None:
        row, control = self.row, split_control(self.text.lines[self.row])[0]
        if self.column:
            self.move(row, self.splice(row, cells.step(self.line, self.column, -1), self.column, ""))
        elif not self.text.typed[row]:
            self.release(row)
        elif control:
            self.text.replace(row, row + 1, [self.line])
        elif row:
            self.move(row - 1, len(self.text_of(row - 1)))
            self.join()

    def erase(self) -> None:
        self.splice(self.row, self.column, max(self.column, len(self.line)), "")

    def delete_rows(self, start: int, stop: int) -> None:
        """A result that loses only some of its lines becomes typed."""
        if start and not self.text.typed[start - 1] and not self.text.typed[start]:
            self.release(start)
        if stop < len(self.text):
            self.release(stop)
        self.text.replace(start, stop, [])
        self.move(start, 0)

    def with_results(self, row: int) -> int:
        """The row after a typed line's results, or after a result line."""
        return self.text.after(row) if self.text.typed[row] else row + 1
