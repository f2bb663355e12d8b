"""Row and column labels: making them, and finding a place by one."""

import datetime
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from survolike import monitor
from survolike.errors import InputError, did_you_mean, listing

Labels = tuple[str, ...]
_NUMERAL = re.compile(r"-?\d{1,15}(?:\.\d+)?", re.ASCII)


@lru_cache(maxsize=32)
def numbered(count: int, prefix: str = "", first: int = 1) -> Labels:
    """The labels 1, 2, 3 ..., each after `prefix`."""
    return tuple(f"{prefix}{number}" for number in range(first, first + count))


def unless_numbered(labels: Labels) -> Labels | None:
    """None for the labels 1, 2, 3 ..., which a value gets when it is given none."""
    return None if labels[:1] in ((), ("1",)) and labels == numbered(len(labels)) else labels


def as_labels(given: Iterable[Any] | None, count: int, what: str) -> Labels:
    """Anything as `count` strings; time stamps take their ISO form. None gives numbers."""
    if given is None:
        return numbered(count)
    labels = tuple(given)
    if len(labels) != count:
        raise InputError(f"there are {count} {what} but {len(labels)} labels for them")
    if set(map(type, labels)) <= {str}:
        return labels
    stamps = [x.astype("datetime64[us]").item() if isinstance(x, np.datetime64) else x for x in labels]
    if all(isinstance(stamp, datetime.datetime) and stamp == stamp for stamp in stamps):
        if all(stamp.time() == datetime.time() for stamp in stamps):
            return tuple(stamp.date().isoformat() for stamp in stamps)
        whole = all(stamp.second == stamp.microsecond == 0 for stamp in stamps)
        return tuple(stamp.isoformat(" ", "minutes" if whole else "auto") for stamp in stamps)
    return tuple(map(str, labels))


def are_plain_numbers(labels: Labels) -> bool:
    """Whether the labels say nothing but a count, so that any others are worth more."""
    return all(label.isascii() and label.isdigit() and label.strip("0") != "" for label in labels)


def as_numbers(labels: Iterable[str]) -> np.ndarray | None:
    """Labels such as sample numbers as numbers, with NaN for an empty one. None if some label is other text."""
    texts = list(labels)
    if not any(texts) or not all(map(_NUMERAL.fullmatch, filter(None, texts))):
        return None
    return np.array([text or "nan" for text in texts], dtype=float)


def find(labels: Sequence[str], label: str, what: str, owner: str) -> int:
    """The place, from 0, of the one `what` (row, column, species) of `owner` that bears `label`."""
    count = labels.count(label)
    if count == 0:
        hint = f"{did_you_mean(label, labels)} It has: {listing(labels)}".strip()
        raise InputError(f'{owner} has no {what} "{label}"', hint, at=label)
    if count > 1:
        hint = "Use its number." + (
            " For a group of cases, use CASES= in MAT SAVE DATA." if what == "row" else ""
        )
        raise InputError(f'{owner} has the {what} label "{label}" {count} times', hint, at=label)
    return labels.index(label)


def warn_of_two_readings(labels: Sequence[str], text: str, taken: int, what: str) -> None:
    """Warn if a typed number is the label of one place and the position of another. `taken` counts from 0.

    A number in quotes is plainly a label, and so is a text that the user did not type.
    """
    if getattr(text, "quoted", True) or not (text.isdecimal() and len(text) < 10 and text in labels):
        return
    if not 1 <= int(text) <= len(labels) or (at := labels[int(text) - 1]) == text:
        return
    if labels[taken] == text:
        monitor.warn(
            f'{text} is taken as the {what} labelled {text}; write "{text}" to say so. '
            f'For {what} number {text}, write "{at}".'
        )
    else:
        monitor.warn(
            f'{text} is taken as a position: the {what} "{at}". For the {what} labelled {text}, write "{text}".'
        )


def place(labels: Sequence[str], text: str, what: str, owner: str) -> int:
    """Where a label stands. A number counts from 1, unless numbers serve as labels, as m/z values do."""
    is_place = text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(labels)
    if is_place and not any(map(str.isdecimal, labels)):
        return int(text) - 1
    found = find(labels, text, what, owner)
    warn_of_two_readings(labels, text, found, what)
    return found
