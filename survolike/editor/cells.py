"""Text as the cells of a terminal: wide and combining characters, tabs, and what must not be sent at all."""

import re
from collections.abc import Iterable

from prompt_toolkit.utils import get_cwidth

Row = list[tuple[str, str]]  # pieces of one screen line: style and text

TAB = 8

# Controls could drive the terminal, and marks of direction could make a line read other than it runs.
_UNSAFE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u00ad\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ufeff\ud800-\udfff]"
)


def width(text: str) -> int:
    """The cells that safe text fills."""
    return len(text) if text.isascii() else sum(map(get_cwidth, text))


def safe(text: str, cell: int = 0) -> str:
    """The text as it is drawn from that cell on: blanks for tabs, and a visible sign for each control."""
    if "\t" not in text:
        return _UNSAFE.sub("\ufffd", text)
    *pieces, last = map(safe, text.split("\t"))
    for k, piece in enumerate(pieces):
        cell += width(piece)
        pieces[k] += " " * (TAB - cell % TAB)
        cell += TAB - cell % TAB
    return "".join(pieces) + last


def cell_of(text: str, column: int) -> int:
    """The cell in which a character begins. A column may lie beyond the text."""
    return width(safe(text[:column])) + max(0, column - len(text))


def column_at(text: str, cell: int) -> int:
    """The character that covers a cell; beyond the text, each cell is a column."""
    if text.isascii() and "\t" not in text:
        return cell
    end = 0
    for column, character in enumerate(text):
        end += width(safe(character, end))
        if end > cell:
            return column
    return len(text) + cell - end


def step(text: str, column: int, direction: int) -> int:
    """The next column to the left (-1) or right (1). A letter and its combining marks are one step."""
    column += direction
    while 0 < column < len(text) and not width(safe(text[column])):
        column += direction
    return column


def clipped(row: Iterable[tuple[str, str]], left: int, size: int) -> Row:
    """The safe part of a row that lies in `size` cells from `left` on. Half a wide character is a blank."""
    pieces, cell, right = [], 0, left + size
    for style, text in row:
        text = safe(text, cell)
        start, cell = cell, cell + width(text)
        if cell > left and start < right:
            pieces.append(
                (style, text if left <= start and cell <= right else _cut(text, left - start, right - start))
            )
        if cell > right:
            break
    return pieces


def _cut(text: str, left: int, right: int) -> str:
    if text.isascii():
        return text[max(0, left) : right]
    kept, cell, whole = [], 0, False
    for character in text:
        start, cell = cell, cell + width(character)
        if start > right:
            break
        whole = left <= start and cell <= right if cell > start else whole
        kept.append(character if whole else " " * (min(cell, right) - max(start, left)))
    return "".join(kept)


def row_width(row: Row) -> int:
    return sum(width(text) for _, text in row)


def filled(row: Row, size: int, style: str = "") -> Row:
    """The row cut or padded to exactly `size` cells."""
    row = clipped(row, 0, size)
    return [*row, (style, " " * (size - row_width(row)))]


def shortened(text: str, size: int) -> str:
    text = safe(text[: 4 * size + 4])
    return text if width(text) <= size else _cut(text, 0, max(0, size - 1)) + "…"


def wrapped(text: str, size: int) -> list[str]:
    """Lines of at most `size` cells, broken at blanks where there are any. They keep the indent."""
    text, lines = safe(text), []
    indent = " " * min(len(text) - len(text.lstrip()), size // 2)
    while width(text) > size > 2:
        end = column_at(text, size)
        blank = text.rfind(" ", len(indent) + 1, end + 1)
        end = blank if blank > 0 else max(end, len(indent) + 1)
        lines.append(text[:end])
        text = indent + text[end:].lstrip()
    return [*lines, text]
