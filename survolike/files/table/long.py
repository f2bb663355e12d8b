"""A long table, with one row for each sample and species, spread into one column for each species."""

import re
from collections.abc import Sequence

import numpy as np

from survolike import monitor
from survolike.errors import InputError, listing
from survolike.files import flags
from survolike.files.flags import coded
from survolike.files.reading import counted
from survolike.files.table import words
from survolike.files.table.columns import Columns
from survolike.files.table.grid import require_room
from survolike.matrix.labels import find

_OF_SAMPLE = re.compile(rf"(?!id$)(?:{words.PLACE.pattern})|sample|state|city", re.IGNORECASE)
_STATUS = re.compile(
    r"(?i)(?-i:[VMI]\d)|ok|(?:in)?valid|good|bad|suspect|void|ratified|provisional|true|false|yes|(?-i:no)"
)
_HINT = "Name the column of species and the column of values: LONG=Species,Value."


def spread(table: Columns, chosen: bool | Sequence[str], labels: int | Sequence[str] | None) -> Columns:
    """`chosen` names the columns of species and of values; True leaves that to their names and places."""
    species, value = _guessed(table) if isinstance(chosen, int) else _named(table, chosen)
    unit = next((title for title in table.texts if words.UNITS.fullmatch(title)), None)
    named = (species, value, unit, *(labels if isinstance(labels, Sequence) else ()))
    flagging = [t for t in table.order if t not in (*named, *table.dated) and words.FLAG.fullmatch(t)]
    others = [title for title in table.texts if title not in (species, unit)]
    names, j = coded(table.texts[species])
    keys, i = _samples(table, [title for title in others if title not in flagging], labels, species)
    count = int(i.max()) + 1
    require_room(count, len(names), len(i))
    source = table.numeric.index(value)
    values = np.full((count, len(names)), np.nan)
    values[i, j] = table.values[:, source]
    below = table.below[table.below[:, 1] == source]
    rows = below[:, 0].astype(int)
    texts = _of_samples(table, keys + [title for title in others if title not in keys], i)
    if clash := set(names) & set(texts):
        raise InputError(
            f'"{min(clash)}" is the name of both a species and a column', "Rename that column in the file."
        )
    report = [*table.report, f"{counted(len(i), 'row')} of {value} arranged in one column per {species}"]
    if absent := values.size - len(i):
        report.append(f"{counted(absent, 'cell')} not in the file, so missing")
    if unused := [title for title in table.order if title not in (species, value, unit, *texts, *flagging)]:
        report.append(f"skipped {listing(unused)}")
    units = _units(table.texts[species], table.texts[unit]) if unit else {}
    limits = np.column_stack([i[rows], j[rows], below[:, 2]])
    marks = _flags(table, flagging, names, i, j)
    if marks:
        report.append(f"flags from {listing(flagging)}")
    return Columns(
        [*texts, *names],
        texts,
        names,
        values,
        limits,
        units,
        table.dated,
        report,
        flags=marks,
        title_units=table.title_units,
    )


def _flags(table: Columns, titles: list[str], names: list[str], i: np.ndarray, j: np.ndarray) -> flags.Flags:
    """What a status means cannot be known, so no value is dropped for it, but the user is told."""
    found: flags.Flags = {}
    for title in titles:
        if title in table.numeric:
            column = table.values[:, table.numeric.index(title)].tolist()
            marks = ["" if code != code else f"{code:.15g}" for code in column]
        else:
            marks = table.texts[title]
        own: flags.Flags = {}
        for each in found, own:
            flags.add(each, names, i, j, marks)
        if len(set(marks)) > 1:
            monitor.warn(
                f'The column "{title}" has the flags {flags.summary(own)}, but every value was kept. '
                "If some flags mark invalid values, name them in VOID."
            )
    return found


def _guessed(table: Columns) -> tuple[str, str]:
    """Without a name such as Species, the last column of text that is not a status."""
    titles = [t for t in table.order if t not in table.dated and not words.UNITS.fullmatch(t)]
    texts = [t for t in titles if t in table.texts and not words.FLAG.fullmatch(t)]
    numeric = [t for t in table.numeric if not words.FLAG.fullmatch(t)]
    species = [title for title in texts if words.SPECIES.fullmatch(title)]
    if not species and len(table.texts) > 1:
        species = [title for title in texts if not _is_status(table.texts[title])][-1:]
    values = [title for title in numeric if words.VALUE.fullmatch(title)] or numeric
    if len(species) != 1 or len(values) != 1:
        raise InputError(
            f"it is not clear which columns hold the species and the values: {listing(table.order, 12)}",
            _HINT,
        )
    return species[0], values[0]


def _is_status(texts: list[str]) -> bool:
    """Whether a column holds marks such as V0 and OK, or is left empty, whatever it is called."""
    distinct = set(texts)
    return "" in distinct or all(map(_STATUS.fullmatch, distinct))


def _named(table: Columns, chosen: Sequence[str]) -> tuple[str, str]:
    if len(chosen) != 2:
        raise InputError("LONG must be 1, or the names of two columns", _HINT, at="LONG")
    species, value = (table.order[find(table.order, name, "column", "the table")] for name in chosen)
    if value not in table.numeric or species == value:
        raise InputError(f'the column "{value}" cannot be the column of values', _HINT, at=value)
    if species in table.numeric:  # codes or wavelengths
        table.texts[species] = [f"{code:.15g}" for code in table.values[:, table.numeric.index(species)]]
    return species, value


def _samples(
    table: Columns, others: list[str], labels: int | Sequence[str] | None, species: str
) -> tuple[list[str], np.ndarray]:
    """The label columns that tell the samples apart, and each row's sample.

    Sites and samples' IDs always count. Other columns count only as far as needed, since a flag, a method
    or a record's number may differ between the species of one sample.
    """
    if isinstance(labels, Sequence):
        others = [title for title in others if title in labels]
    if not others:
        raise InputError(
            "a long table needs a column of dates or samples",
            "Name that column with LABELS, as in LABELS=Date.",
        )
    keys = [t for t in others if t == others[0] or isinstance(labels, Sequence) or _OF_SAMPLE.fullmatch(t)]
    spare = sorted((t for t in others if t not in keys), key=lambda t: not words.IDENTIFIER.fullmatch(t))
    while True:
        samples, i = coded(list(zip(*(table.texts[title] for title in keys))))
        pairs, place = coded(list(zip(i.tolist(), table.texts[species])))
        if len(pairs) == len(i):
            return keys, i
        if not spare:
            sample, name = pairs[int(np.argmax(np.bincount(place) > 1))]
            raise InputError(
                f'there is more than one value of "{name}" for {", ".join(samples[sample])}',
                "Remove the repeats, or name all the columns that tell samples apart with LABELS.",
            )
        keys.append(spare.pop(0))


def _of_samples(table: Columns, titles: list[str], i: np.ndarray) -> dict[str, list[str]]:
    """Those label columns that are the same throughout each sample, with one entry for each."""
    first = np.unique(i, return_index=True)[1]
    columns = {title: np.array(table.texts[title], dtype=object) for title in titles}
    return {
        title: texts[first].tolist() for title, texts in columns.items() if (texts == texts[first][i]).all()
    }


def _units(species: list[str], units: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, unit in dict.fromkeys(zip(species, units)):
        if unit and found.setdefault(name, unit) != unit:
            raise InputError(
                f'"{name}" has two different units: {found[name]} and {unit}',
                "Convert the values to one unit, or give each unit its own species name.",
            )
    return found
