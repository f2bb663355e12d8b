"""A rectangle of character cells, each with a colour, that knows how wide text is."""

from __future__ import annotations

import itertools
import textwrap
import unicodedata

from survolike.plots.layout import Ink, printable, shorten

# The nearest of a terminal's 256 colours to the palette on paper, legible on dark and on light.
_PALETTE = (32, 214, 36, 166, 75, 175, 125, 184, 62, 106, 115, 244)
_NEUTRAL = {"black": "", "grey": "38;5;244", "light": "38;5;248"}
BOLD, INVERSE, FAINT = "1", "7", _NEUTRAL["grey"]


def style_of(ink: Ink) -> str:
    """The parameters of the escape code that selects a colour."""
    return _NEUTRAL[ink] if isinstance(ink, str) else f"38;5;{_PALETTE[ink % len(_PALETTE)]}"


def _cells(char: str) -> int:
    if unicodedata.category(char) in ("Mn", "Me", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(char) in "WF" else 1


def columns(text: str) -> int:
    """The cells that the text takes in a terminal."""
    return len(text) if text.isascii() else sum(map(_cells, text))


def fit(text: str, width: int) -> str:
    """The text, shortened if need be, to take at most `width` cells."""
    text = printable(text)
    tries = (shorten(text, most) for most in range(min(len(text), 2 * width), 0, -1))
    return next((short for short in tries if columns(short) <= width), "")


def wrap(text: str, width: int) -> list[str]:
    """The text in lines of at most `width` cells."""
    text = printable(text)
    narrow = width if columns(text) <= len(text) or columns(text) <= width else width // 2
    return [line.replace("\u00a0", " ") for line in textwrap.wrap(text, max(1, narrow))]


class Canvas:
    """Cells by row and column, from the top left. What falls outside is dropped."""

    def __init__(self, width: int, height: int) -> None:
        self.width = width
        self.rows = [[(" ", "")] * width for _ in range(height)]

    @property
    def height(self) -> int:
        """The number of rows."""
        return len(self.rows)

    def put(self, row: int, column: int, char: str, style: str = "") -> None:
        """Set one cell. A wide character that loses one of its halves goes altogether."""
        if 0 <= row < self.height and 0 <= column < self.width:
            cells = self.rows[row]
            if char and not cells[column][0]:
                cells[column - 1] = (" ", "")
            if column + 1 < self.width and not cells[column + 1][0]:
                cells[column + 1] = (" ", "")
            cells[column] = (char, style)

    def write(self, row: int, column: int, text: str, style: str = "") -> None:
        """Write a user's text, which can hold any character."""
        clusters: list[str] = []
        for char in printable(text):
            if _cells(char):
                clusters.append(char)
            elif clusters and unicodedata.category(char) != "Cf":
                clusters[-1] += char
        for cluster in clusters:
            size = _cells(cluster[0])
            if column >= 0 and column + size <= self.width:
                self.put(row, column, cluster, style)
                if size == 2:
                    self.put(row, column + 1, "", style)
            column += size

    def paste(self, row: int, column: int, other: Canvas) -> None:
        """Copy another canvas into this one, adding rows where it reaches below."""
        self.rows += Canvas(self.width, row + other.height - self.height).rows
        for target, cells in zip(self.rows[row:], other.rows, strict=False):
            target[column : column + other.width] = cells[: max(0, self.width - column)]

    def append(self, text: str, style: str = "") -> None:
        """Add the text below, on as many lines as it needs."""
        for line in wrap(text, self.width):
            self.rows += Canvas(self.width, 1).rows
            self.write(self.height - 1, 0, line, style)

    def plain(self) -> list[str]:
        """The lines, without colours or trailing blanks."""
        return ["".join(char for char, _ in cells).rstrip() for cells in self.rows]

    def ansi(self) -> list[str]:
        """The lines, with escape codes for their colours."""
        lines = []
        for cells in self.rows:
            runs = itertools.groupby(cells, key=lambda cell: cell[1])
            texts = [(style, "".join(char for char, _ in run)) for style, run in runs]
            lines.append("".join(f"\x1b[{s}m{text}\x1b[0m" if s else text for s, text in texts))
        return [line.rstrip(" ") for line in lines]
