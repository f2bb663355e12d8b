"""The period that each row of a record stands for, and means over other periods.

Times are whole seconds since 1970. A time stamp marks the start of its period.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from survolike import monitor
from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.matrix.groups import label_columns, times

HOUR, DAY = 3600, 86400
ABSENT = -1


@dataclass(frozen=True)
class Periods:
    """Where each row begins and ends, and its site. Without a column of sites, `site_title` is empty.

    `irregular` says that the lengths are guessed from steps that differ much.
    """

    name: str
    starts: np.ndarray
    ends: np.ndarray
    sites: np.ndarray
    site_title: str = ""
    irregular: bool = False

    @property
    def length(self) -> float:
        return float(np.median(self.ends - self.starts))

    @property
    def described(self) -> str:
        lengths = self.ends - self.starts
        size, unit = (
            (HOUR, "h") if lengths.max() >= HOUR else (60, "min") if lengths.max() >= 60 else (1, "s")
        )
        ends = dict.fromkeys(f"{x / size:.4g}" for x in (lengths.min(), lengths.max()))
        return f"{' to '.join(ends)} {unit}"

    def same_pace(self, other: "Periods") -> bool:
        return 2 / 3 < other.length / self.length < 3 / 2

    def warn_if_irregular(self) -> None:
        """For samples over whose periods something is averaged."""
        if self.irregular:
            monitor.warn(
                f"The samples of {self.name} come at uneven steps, so their length of {self.described} is only a "
                "guess. Give their true length in hours with DURATION=."
            )

    def by_site(self, wanted: "Periods") -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each site of `wanted`: the own rows in order of time, and its rows. One record serves all sites."""
        if not wanted.site_title and len(set(self.sites)) > 1:
            hint = f"Take one site out of {self.name} first."
            raise InputError(f"{self.name} has several sites, but {wanted.name} has no column of sites", hint)
        for site in dict.fromkeys(wanted.sites):
            alike = (
                self.sites == site
                if self.site_title and wanted.site_title
                else np.full(len(self.sites), True)
            )
            own = np.flatnonzero(alike)[np.argsort(self.starts[alike], kind="stable")]
            for i in own[1:][np.diff(self.starts[own]) == 0][:1]:
                hint = (
                    "If the rows are from several sites, keep a label column such as Site (PMF.MASS has it). "
                    "Otherwise remove the repeated rows; a change from summer time can cause them."
                )
                raise InputError(f"{self.name} has more than one row for {stamps(self.starts[[i]])[0]}", hint)
            if len(own):
                yield own, np.flatnonzero(wanted.sites == site)


def stamps(seconds: np.ndarray) -> list[str]:
    """Times as row labels, with no more parts than they need."""
    size = 10 if not (seconds % DAY).any() else 16 if not (seconds % 60).any() else 19
    return [text[:size].replace("T", " ") for text in seconds.astype("datetime64[s]").astype(str)]


def _seconds(labels: Sequence[str]) -> np.ndarray | None:
    found = times(labels)
    return None if found is None else found.astype("datetime64[s]").astype(np.int64)


def is_dated(matrix: Matrix) -> bool:
    return any(times(texts) is not None for texts in (matrix.rows, *label_columns(matrix).values()))


def periods_of(
    matrix: Matrix, name: str, hours: float | None = None, stamped_at_end: bool = False
) -> Periods:
    """The periods of a matrix's rows.

    They last `hours`, or until the times in a label column such as End. Otherwise a plain date is one day,
    and a time stands for the record's usual step.

    Examples
    --------
    >>> periods_of(Matrix([1, 2], ["2021-01-01", "2021-01-04"]), "X").described
    '24 h'
    """
    columns = {str(matrix.meta.get("row_title") or ""): matrix.rows, **label_columns(matrix)}
    dated = {title: found for title, texts in columns.items() if (found := _seconds(texts)) is not None}
    if not dated:
        hint = f"Its first row is labelled {matrix.rows[0]}. READ makes dates into row labels."
        raise InputError(f"{name} needs a date or a time for every row", hint, at=name)
    starts = dated.pop(next(iter(dated)))
    title = next((title for title in columns if re.search("(?i)site|station", title)), "")
    sites = np.array(columns[title] if title else [""] * len(starts), dtype=object)
    given = next((found for title, found in dated.items() if re.search("(?i)end|stop", title)), None)
    if hours is None and given is not None and (given > starts).all():
        return Periods(name, starts, given, sites, title)
    lengths, crowded = np.zeros(len(starts), np.int64), 0
    for site in set(sites):
        own = np.unique(starts[sites == site])
        usual = int(np.quantile(np.diff(own), 0.5, method="lower")) if len(own) > 1 else DAY
        lengths[sites == site] = min(usual, DAY) if hours is None else round(hours * HOUR)
        crowded += int(np.count_nonzero(2 * np.diff(own) < min(usual, DAY)))
    irregular = hours is None and "hours" not in matrix.meta and crowded > 0.1 * len(starts)
    if hours is None and "hours" in matrix.meta:
        lengths[:] = round(matrix.meta["hours"] * HOUR)
    elif hours is None and not (starts % DAY).any() and all(label.endswith("01") for label in stamps(starts)):
        following = (starts.astype("datetime64[s]").astype("datetime64[M]") + 1).astype("datetime64[s]")
        lengths = following.astype(np.int64) - starts if len(set(starts)) > 2 else lengths
    starts = starts - lengths if stamped_at_end else starts
    return Periods(name, starts, starts + lengths, sites, title, irregular)


def calendar_periods(record: Periods, unit: str) -> Periods:
    """Every hour ("h"), day ("D") or month ("M") from the first row of each site to its last."""
    edges, sites = [], list(dict.fromkeys(record.sites))
    for site in sites:
        own = record.sites == site
        ends = np.array([record.starts[own].min(), record.ends[own].max() - 1], "datetime64[s]")
        first, last = ends.astype(f"datetime64[{unit}]")
        edges.append(np.arange(first, last + 2).astype("datetime64[s]").astype(np.int64))
    return Periods(
        record.name,
        np.concatenate([each[:-1] for each in edges]),
        np.concatenate([each[1:] for each in edges]),
        np.repeat(np.array(sites, dtype=object), [len(each) - 1 for each in edges]),
        record.site_title,
    )


def same_time(record: Periods, wanted: Periods) -> np.ndarray:
    """For each wanted period, the row of the record with its time stamp and site, or ABSENT."""
    found = np.full(len(wanted.starts), ABSENT)
    for own, rows in record.by_site(wanted):
        near = own[np.minimum(np.searchsorted(record.starts[own], wanted.starts[rows]), len(own) - 1)]
        found[rows] = np.where(record.starts[near] == wanted.starts[rows], near, ABSENT)
    return found


def has_own_times(record: Periods, wanted: Periods, paired: np.ndarray) -> bool:
    """Whether the record is more than a list of the wanted samples, of which those `paired` have a row in it.

    It is if it has many other time stamps inside their periods. Hourly weather has, even if every filter
    starts on the hour. An irregular record needs more of them, as they may be further samples.
    """
    if paired.all() and record.same_pace(wanted):
        return False
    others = 0
    for site in set(wanted.sites):
        alike = record.sites == site if record.site_title and wanted.site_title else slice(None)
        stamped, rows = np.setdiff1d(record.starts[alike], wanted.starts), wanted.sites == site
        others += int(
            np.diff(np.searchsorted(stamped, [wanted.starts[rows], wanted.ends[rows]]), axis=0).sum()
        )
    return bool(others > (2 if record.irregular else 0.5) * paired.sum())


def same_samples(record: Periods, wanted: Periods) -> np.ndarray | None:
    """The record's row for each wanted period, if it is a record of those samples. Then nothing is averaged."""
    rows = same_time(record, wanted)
    paired = rows != ABSENT
    return rows if paired.all() and not has_own_times(record, wanted, paired) else None


def holding(record: Periods, wanted: Periods) -> np.ndarray:
    """For each wanted period, the row of the record in whose period its middle lies, or ABSENT."""
    found, middles = np.full(len(wanted.starts), ABSENT), (wanted.starts + wanted.ends) // 2
    for own, rows in record.by_site(wanted):
        near = own[np.maximum(np.searchsorted(record.starts[own], middles[rows], "right") - 1, 0)]
        inside = (record.starts[near] <= middles[rows]) & (middles[rows] < record.ends[near])
        found[rows] = np.where(inside, near, ABSENT)
    return found


def average(values: np.ndarray, record: Periods, wanted: Periods, coverage: float = 75) -> np.ndarray:
    """The means over the wanted periods. Each row counts by the time that it shares with the period.

    A mean is missing if its values cover less than `coverage` % of the period.

    Examples
    --------
    >>> X = Matrix([1, 3], ["2021-01-01 00:00", "2021-01-01 12:00"])
    >>> own = periods_of(X, "X")
    >>> average(X.values, own, calendar_periods(own, "D")).tolist()
    [[2.0]]
    """
    from scipy.sparse import csr_array

    means = np.full((len(wanted.starts), values.shape[1]), np.nan)
    for own, rows in record.by_site(wanted):
        starts, begin, end = record.starts[own], wanted.starts[rows], wanted.ends[rows]
        ends = np.minimum(record.ends[own], np.append(starts[1:], record.ends[own[-1]]))
        first = np.searchsorted(ends, begin, "right")
        counts = np.maximum(np.searchsorted(starts, end) - first, 0)
        to = np.repeat(np.arange(len(rows)), counts)
        source = np.arange(len(to)) - np.repeat(np.cumsum(counts) - counts - first, counts)
        shared = np.minimum(ends[source], end[to]) - np.maximum(starts[source], begin[to])
        weights = csr_array((shared.astype(float), (to, source)), (len(rows), len(own)))
        known = ~np.isnan(values[own])
        covered = weights @ known.astype(float)
        enough = (covered > 0) & (100 * covered >= coverage * (end - begin)[:, None])
        means[rows] = weights @ np.where(known, values[own], 0) / np.where(enough, covered, np.nan)
    return means


def average_direction(
    degrees: np.ndarray, speed: np.ndarray | float, record: Periods, wanted: Periods, coverage: float = 75
) -> np.ndarray:
    """The direction of the mean wind vector. It is missing where the winds cancel.

    A speed of 0 needs no direction to count as an observation.
    """
    angle = np.radians(np.where(np.equal(speed, 0), 0, degrees))
    parts = np.column_stack([speed * np.sin(angle), speed * np.cos(angle), speed + 0 * angle])
    east, north, size = average(parts, record, wanted, coverage).T
    mean = np.round(np.degrees(np.arctan2(east, north)), 9) % 360
    return np.where(np.hypot(east, north) > 1e-9 * size, mean, np.nan)
