"""What a command returns. The session alone carries it out."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from survolike.field import Edit
from survolike.matrix import Value

if TYPE_CHECKING:
    from survolike.plots import Figure


def width(text: str) -> int:
    """The columns that a text fills on a terminal."""
    if text.isascii():
        return len(text)
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text
    )


@dataclass(frozen=True)
class TextTable:
    """Cells that are already text: aligned columns in the field, and a real table in a report.

    The first `labels` columns are set to the left, the others to the right. `header` may be empty.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    gap: int = 2

    def text(self) -> list[str]:
        grid = [self.header, *self.rows] if self.header else list(self.rows)
        widths = [0] * max(map(len, grid), default=0)
        for row in grid:
            widths[: len(row)] = map(max, widths, map(width, row))

        def padded(column: int, cell: str) -> str:
            blanks = " " * (widths[column] - width(cell))
            return cell + blanks if column < self.labels else blanks + cell

        return [(" " * self.gap).join(padded(*cell) for cell in enumerate(row)).rstrip() for row in grid]


@dataclass(frozen=True)
class OutputFile:
    """A file to write; `name` is as the user typed it. With `append`, a run adds to what it wrote before."""

    name: str
    content: bytes
    append: bool = False


@dataclass(frozen=True)
class Outcome:
    """Everything that a command does.

    - `lines`: the result, in order.
    - `values`: to store, by name. One without an internal name gets the name that it is stored under.
    - `side_values`: stored too, unless that would replace a value that the user made.
    - `deletions`: names to drop first; * stands for any text, as in `PMF.*`.
    - `tail`: written at the end of the command's own line, such as `/* rowA=3 colA=2`.
    - `edits`: changes to typed lines. Only commands declared `interactive` make them.
    - `view`: a value for the editor to open in its viewer.
    - `request`: something else for the editor to do, and its arguments, such as `("find", "lead")`.
    - `chain`: further commands to run as part of this one.
    """

    lines: Sequence["str | TextTable | Figure"] = ()
    values: Mapping[str, Value] = field(default_factory=dict)
    side_values: Mapping[str, Value] = field(default_factory=dict)
    deletions: Sequence[str] = ()
    files: Sequence[OutputFile] = ()
    tail: str | None = None
    edits: Sequence[Edit] = ()
    view: Value | None = None
    request: tuple[str, ...] = ()
    chain: Sequence[str] = ()
