"""How values look in Python and Jupyter: their corners, with labels."""

from html import escape
from typing import Any

import numpy as np

SHOWN = 12


def ends(count: int, most: int = SHOWN) -> list[int | None]:
    """All places, or the first and last few with None for the gap."""
    if count <= most:
        return list(range(count))
    return [*range(most - most // 3), None, *range(count - most // 3, count)]


def _grid(value: Any) -> list[list[str]]:
    if hasattr(value, "columns"):
        titles, rows = list(value.columns), range(1, value.shape[0] + 1)
        columns = list(value.columns.values())
    else:
        titles, rows, columns = value.cols, value.rows, value.values.T

    def cell(i: int | None, j: int | None) -> str:
        if i is None or j is None:
            return "..."
        x = columns[j][i]
        return x if isinstance(x, str) else "-" if np.isnan(x) else f"{x:.6g}"

    across = ends(len(titles))
    head = ["", *("..." if j is None else titles[j] for j in across)]
    body = [["..." if i is None else str(rows[i]), *(cell(i, j) for j in across)] for i in ends(len(rows))]
    return [head, *body]


def _caption(value: Any) -> str:
    return " ".join(filter(None, [type(value).__name__, value.name, "({} x {})".format(*value.shape)]))


def preview(value: Any) -> str:
    grid = _grid(value)
    widths = [max(map(len, column)) for column in zip(*grid)]
    lines = [" ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in grid]
    return "\n".join([_caption(value), *lines])


def html(value: Any) -> str:
    if hasattr(value, "modes"):
        return f"<pre>{escape(repr(value))}</pre>"
    head, *body = ([escape(cell) for cell in row] for row in _grid(value))
    rows = ["<th>" + "</th><th>".join(head) + "</th>"]
    rows += [f"<th>{label}</th><td>" + "</td><td>".join(cells) + "</td>" for label, *cells in body]
    return f"<table><caption>{escape(_caption(value))}</caption><tr>{'</tr><tr>'.join(rows)}</tr></table>"
