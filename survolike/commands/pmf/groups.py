"""Groups of samples as the user writes them: DJF, SAT+SUN, 2003-07, TOP10, a site, a range of dates."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands import Context, Word
from survolike.commands.air.records import PeriodOptions
from survolike.commands.models.wording import counted
from survolike.commands.pmf.model import Model
from survolike.commands.pmf.outside import Beside, beside, one_column
from survolike.errors import InputError, did_you_mean
from survolike.language.parsing import parser, syntax_error
from survolike.matrix import Matrix
from survolike.matrix.groups import CALENDAR, label_columns, row_groups, times
from survolike.matrix.labels import warn_of_two_readings
from survolike.methods.air.periods import DAY

# The names of the groups in each cycle of the calendar, and the words that stand for all of them.
CYCLES = {
    "SEASON": ("DJF", "MAM", "JJA", "SON"),
    "MONTH": ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"),
    "WEEKDAY": ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"),
    "WEEKEND": ("WEEKDAYS", "WEEKENDS"),
    "HOUR": tuple(f"H{hour:02}" for hour in range(24)),
}
FAMILIES = {"DAYS": "WEEKDAY", "WEEK": "WEEKEND"} | {
    word + ending: word for word in ("SEASON", "MONTH", "YEAR", "HOUR") for ending in ("S", "")
}
HINT = (
    'Groups: a sample\'s label or number, 2003-07, "2003", first..last, DJF, JAN, MON, WEEKDAYS, WEEKENDS, '
    "H06, TOP10, ALL, a site, or a matrix of 0 and 1. Join them with + (or) and & (and)."
)
_DATE = re.compile(r"\d{4}(-\d\d(-\d\d( \d\d(:\d\d){0,2})?)?)?")


def parse(text: Word, start: str) -> Any:
    """The tree of one of the forms in grammar/pmf.lark."""
    from lark import UnexpectedInput

    try:
        return parser("pmf", None, ("rule", "element", "request")).parse(text[:], start=start)
    except UnexpectedInput as error:
        raise syntax_error(error, text) from None


def word_of(text: Word, token: Any) -> Word:
    return text.part(token.start_pos, token.end_pos)


def position(word: Word, labels: tuple[str, ...], what: str) -> int | None:
    """In an index, a number without quotes is a place, counted from 1."""
    if not word.isdecimal():
        return None
    if len(word) > 9 or not 1 <= int(word) <= len(labels):
        hint = f'There are {len(labels)}. If {word} is a label or a year, put it in quotes: "{word}".'
        raise InputError(f"there is no {what} number {word}", hint, at=word)
    warn_of_two_readings(labels, word, int(word) - 1, what)
    return int(word) - 1


@dataclass(frozen=True)
class Samples:
    """Finds the samples of a model that a group names."""

    context: Context
    model: Model
    duration: float | None = None  # of a sample, in hours

    def family(self, name: str) -> dict[str, np.ndarray] | None:
        """The groups that a word such as SEASONS, or the title of a label column, stands for."""
        cycle = FAMILIES.get(name.upper(), name)
        if name in label_columns(self.model.X) or cycle == "YEAR":
            places = np.arange(len(self.fitted))
            return {text: np.isin(places, rows) for text, rows in row_groups(self.model.X, cycle).items()}
        if name.upper() not in FAMILIES:
            return None
        codes = self._codes(cycle, name)
        return {text: codes == code for code, text in enumerate(CYCLES[cycle])}

    def mask(self, text: Word, group: Any, factor: int) -> np.ndarray:
        """The samples of a `group` tree. The factor matters only to TOP10 and its like."""
        overlaps = [
            [self._samples(text, part, factor) for part in overlap.children] for overlap in group.children
        ]
        found = np.any([np.all(masks, axis=0) for masks in overlaps], axis=0) & self.fitted
        if not found.any():
            raise InputError(f"no fitted sample is in {text_of(text, group)}", at=text_of(text, group))
        return found

    @cached_property
    def fitted(self) -> np.ndarray:
        return ~np.isnan(self.model.G.values[:, 0])

    @cached_property
    def _times(self) -> np.ndarray | None:
        return times(self.model.samples)

    def _codes(self, cycle: str, word: str) -> np.ndarray:
        """Each sample's place in a cycle."""
        if self._times is None:
            hint = f"The first sample is labelled {self.model.samples[0]}."
            raise InputError(f"{word} needs a date as the label of every sample", hint, at=word)
        unit, code, _ = CALENDAR[cycle]
        return code(self._times.astype(f"datetime64[{unit}]").astype(np.int64))

    def _period(self, first: Word, last: Word) -> np.ndarray | None:
        """The samples from one date, month, weekday or the like to another, both included."""
        for cycle, names in CYCLES.items():
            if first.upper() in names and last.upper() in names:
                start, stop = names.index(first.upper()), names.index(last.upper())
                return (self._codes(cycle, first) - start) % len(names) <= (stop - start) % len(names)
        texts = [word.unquoted() for word in (first, last) if not word.isdecimal()]
        if self._times is None or len(texts) < 2 or not all(map(_DATE.fullmatch, texts)):
            return None
        try:
            begin, end = (np.datetime64(text[:]) for text in texts)
        except ValueError:
            raise InputError(
                f"{' or '.join(dict.fromkeys(texts))} is not a date",
                "Write dates as year-month-day: 2003-07-04.",
                at=first,
            ) from None
        return (begin <= self._times) & (self._times < end + 1)

    def _samples(self, text: Word, tree: Any, factor: int) -> np.ndarray:
        words = [word_of(text, token) for token in tree.children]
        if (period := self._period(words[0], words[-1])) is not None:
            return period
        if len(words) == 1 and not words[0].isdecimal():
            return self._named(words[0], factor)
        ends = [self._one_sample(word) for word in words]
        return np.isin(np.arange(len(self.fitted)), np.arange(ends[0], ends[-1] + 1))

    def _one_sample(self, word: Word) -> int:
        at = position(word, self.model.samples, "sample")
        return self.model.G.row_index(word.unquoted()) if at is None else at

    def _named(self, word: Word, factor: int) -> np.ndarray:
        if word.upper() in ("ALL", "*"):
            return self.fitted
        if top := re.fullmatch(r"TOP([1-9]\d?)", word.upper()):
            highest = np.argsort(-self.model.G.values[:, factor], kind="stable")
            return np.isin(np.arange(len(highest)), highest[: -(-self.fitted.sum() * int(top[1]) // 100)])
        name = word.unquoted()
        for texts in self.model.samples, *label_columns(self.model.X).values():
            if name in texts:
                return np.array(texts) == name
        if self.context.find(name) is not None:
            return self._indicator(name)
        offer = did_you_mean(name, [*chain(*CYCLES.values()), *FAMILIES, *self.model.samples])
        raise InputError(f'there is no sample or group "{name}"', f"{offer} {HINT}".strip(), at=name)

    def _indicator(self, name: Word) -> np.ndarray:
        T = one_column(self.context.matrix(name), name)
        found = beside(self.model.X, T, name, PeriodOptions(duration=self.duration, coverage=50))
        shares = found.values[:, 0]
        given = T.values if found.how else shares
        if not np.isin(given[~np.isnan(given)], (0, 1)).all():
            raise InputError(
                f"{name} cannot select samples, because it has values other than 0 and 1",
                "Put 1 for each sample in the group, and 0 for the others.",
                at=name,
            )
        _warn_of_stretched_list(T, name, found)
        if mixed := int(((shares > 0) & (shares < 1)).sum()):
            monitor.warn(
                f"{name} has both 0 and 1 during {counted(mixed, 'sample')}. A sample is in the group if {name} "
                "is 1 for over half of its period. For another rule, give one row for each sample."
            )
        return shares > 0.5


def _warn_of_stretched_list(T: Matrix, name: str, found: Beside) -> None:
    """The steps in a list of moments, all marked 1, say nothing of how long each lasts."""
    record, samples = found.record, found.samples
    has_ends = any(times(texts) is not None for texts in label_columns(T).values())
    if record is None or samples is None or has_ends or (T.values == 0).any():
        return
    if record.length > 1.5 * samples.length and (record.starts % DAY).any():
        monitor.warn(
            f"Each row of {name} is taken to last {record.described}. "
            f"That selects {counted(int((found.values > 0.5).sum()), 'sample')}. "
            "To select single samples, give the rows the exact labels of those samples."
        )


def text_of(text: Word, tree: Any) -> Word:
    """The stretch of text from a tree's first token to its last."""
    tokens = list(tree.scan_values(lambda _: True))
    return text.part(tokens[0].start_pos, tokens[-1].end_pos)
