"""The stored form of a figure.

A signature and a version byte, then, deflated: one line of JSON that mirrors the dataclasses,
and the numbers of all arrays as little-endian float64. Only the classes of this package can
be named in it, so loading runs no foreign code.
"""

from __future__ import annotations

import dataclasses
import json
import math
import zlib
from typing import Any

import numpy as np

from survolike.errors import InputError
from survolike.plots.axis import Axis
from survolike.plots.figure import Figure, Panel
from survolike.plots.layers import Layer

SIGNATURE = b"survolike figure"
VERSION = 1
_CLASSES = {kind.__name__: kind for kind in (Figure, Panel, Axis, *Layer.__subclasses__())}


def encode(figure: Figure) -> bytes:
    """The bytes that `decode` turns back into the figure."""
    numbers = bytearray()

    def describe(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            entry = {"at": len(numbers), "shape": value.shape}
            numbers.extend(value.astype("<f8").tobytes())
            return entry
        if isinstance(value, np.generic):
            return value.item()
        parts = {part.name: getattr(value, part.name) for part in dataclasses.fields(value)}
        return {"class": type(value).__name__, **parts}

    header = json.dumps(figure, default=describe).encode("ascii")
    return SIGNATURE + bytes([VERSION]) + zlib.compress(header + b"\n" + numbers, 1)


def decode(data: bytes) -> Figure:
    """The figure that `encode` stored."""
    start = len(SIGNATURE) + 1
    damaged = InputError("The stored figure is damaged", "Activate its command again.")
    if len(data) < start or not data.startswith(SIGNATURE):
        raise damaged
    if data[start - 1] > VERSION:
        raise InputError("The figure was stored by a newer survolike", "Update survolike.")
    try:
        header, _, numbers = zlib.decompress(data[start:]).partition(b"\n")
        figure = json.loads(header, object_hook=lambda entry: _build(entry, numbers))
    except (zlib.error, ValueError, KeyError, TypeError) as error:
        raise damaged from error
    if not isinstance(figure, Figure):
        raise damaged
    return figure


def _build(entry: dict[str, Any], numbers: bytes) -> Any:
    if "class" not in entry:
        flat = np.frombuffer(numbers, "<f8", math.prod(entry["shape"]), entry["at"])
        return flat.reshape(entry["shape"])
    kind = _CLASSES[entry.pop("class")]
    return kind(**{key: tuple(v) if isinstance(v, list) else v for key, v in entry.items()})
