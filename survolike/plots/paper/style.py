"""The one style of figures on paper.

The palette is Okabe and Ito's, filled out with colours from Paul Tol's muted set. Both were chosen
to stay apart for readers with colour-vision deficiency. Past its end the colours come round
again, with dashes or hatching.
"""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.textpath import text_to_path

from survolike.plots.layout import Ink

PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#882255"),
    *("#E6D436", "#332288", "#999933", "#88CCB8", "#555555"),
)
NEUTRAL = {"black": "#1A1A1A", "grey": "#808080", "light": "#C8C8C8"}
SMALL, NORMAL, LARGE = 7.5, 8.5, 10.5  # sizes of type, in points
DPI = 200

# matplotlib's own font gives the same bytes everywhere; these only fill in what it lacks.
_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("PingFang SC", "Hiragino Sans", "Arial Unicode MS", "Nirmala UI", "Droid Sans Fallback"),
)
_SETTINGS = {
    "font.size": NORMAL,
    "text.parse_math": False,
    "text.color": NEUTRAL["black"],
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#444444",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "agg.path.chunksize": 5000,
    "svg.hashsalt": "survolike",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {"labelsize": SMALL, "major.size": 2.5, "major.width": 0.6}.items()
    },
}
_LOCK = threading.Lock()
_FONT_LOG = logging.getLogger(font_manager.__name__)


@contextmanager
def styled(text: str) -> Iterator[None]:
    """Our settings, whatever the user's own are, for one figure at a time, and then theirs again.

    `text` is all that the figure says; it decides whether further fonts are needed.
    """
    with _LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Tight layout not applied")
        matplotlib.rcdefaults()
        settings: Any = {**_SETTINGS, "font.family": _families(text)}
        matplotlib.rcParams.update(settings)
        _FONT_LOG.addFilter(_quiet)
        try:
            yield
        finally:
            _FONT_LOG.removeFilter(_quiet)


def _quiet(record: logging.LogRecord) -> bool:
    """A fallback font often has no bold face, which is not worth a message."""
    return "findfont" not in str(record.msg)


def _families(text: str) -> list[str]:
    families = ["DejaVu Sans"]
    if any(ord(char) not in _own_characters() for char in text):
        installed = set(font_manager.get_font_names())
        families += [name for name in _OTHER_SCRIPTS if name in installed]
    return [*families, "sans-serif"]


@cache
def _own_characters() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap())


def colour(ink: Ink) -> str:
    """The colour as #RRGGBB."""
    return NEUTRAL[ink] if isinstance(ink, str) else PALETTE[ink % len(PALETTE)]


def lap(ink: Ink) -> int:
    """How often the palette has been used up before this colour."""
    return 0 if isinstance(ink, str) else ink // len(PALETTE)


@lru_cache(maxsize=4096)
def text_width(text: str, size: float = SMALL) -> float:
    """The width of a line of text, in inches."""
    if not text:
        return 0.0
    font = font_manager.FontProperties(family=["DejaVu Sans"], size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def wrap(text: str, inches: float, size: float) -> list[str]:
    """The text in lines of at most this width, broken at blanks."""
    lines: list[str] = []
    for word in text.split(" ") if text else ():
        if lines and text_width(f"{lines[-1]} {word}", size) <= inches:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines
