"""Choosing cases by IND, CASES and SELECT, and variables by VARS and MASK."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from survolike import monitor
from survolike.commands import Context, Word, option
from survolike.commands.data.lookup import COMPUTED, data_name, find_table, subtable, variable
from survolike.errors import InputError, did_you_mean, listing
from survolike.language.expression import Node, parse
from survolike.language.parsing import as_word
from survolike.matrix import Matrix, Table
from survolike.matrix.labels import as_numbers

PLAIN = "A"  # the role of a variable that is given none

_GAP_WORDS = {"NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "<NA>", "?", "."}
_ROLE = re.compile(r"(.+)\(([A-Za-z])\)")
_IN_CASES_FORM = re.compile(r'(?:"[^"]*"|[^,:"()<>=])+:.*')
_COMPARISON = re.compile(r'(?:"[^"]*"|[^"<>=])*[<>=].*')


@dataclass(frozen=True, kw_only=True)
class CaseOptions:
    ind: str | None = option(
        None,
        "Keep the cases in a range: Age,20,64 keeps ages from 20 to 64, and Age,20 only age 20. "
        "ORDER is the case's number.",
        raw=True,
    )
    cases: str | None = option(
        None, "Keep the cases that have one of the listed values, as in Zone:N,E.", raw=True
    )
    select: str | None = option(
        None,
        "Keep the cases that meet conditions joined by + (or) and * (and). "
        "A condition is a comparison, or a name whose definition has the form of IND or CASES.",
        raw=True,
    )


@dataclass(frozen=True, kw_only=True)
class DataOptions(CaseOptions):
    vars: tuple[str, ...] = option(
        (),
        "The variables to use, in order. A role may follow in parentheses, as in y(Y). "
        "ALL,-a uses all except a.",
    )
    mask: str | None = option(
        None, "A role letter for each variable: A uses the variable, and - leaves it out. VARS overrides it."
    )


@dataclass(frozen=True)
class Selection:
    """The chosen `rows` of a table, from 0, and its chosen variables with their `roles`."""

    table: Table
    rows: np.ndarray
    roles: dict[str, str]
    named: bool  # whether the user named the variables one by one
    swept: tuple[str, ...] = ()  # the variables that analyses have added, and that the user did not name

    def with_role(self, letter: str) -> list[str]:
        return [title for title, role in self.roles.items() if role == letter]

    def warn_of_idle(self, roles: str) -> None:
        """Point out chosen variables that have none of the roles which a model uses."""
        if idle := [
            t for t, role in self.roles.items() if role not in roles and (self.named or role != PLAIN)
        ]:
            monitor.warn(f"left out of the model, because they do not have the role X: {listing(idle)}")

    def warn_of_computed(self, used: Sequence[str]) -> None:
        """Scores or residuals that come into a model with ALL make its fit look far better than it is."""
        if found := [title for title in used if title in self.swept]:
            minus = ",".join(f"-{title}" for title in found[:4]) + (" and so on" if found[4:] else "")
            monitor.warn(
                f"An earlier analysis added {listing(found)} to {self.table.name}, and this one treats such "
                f"variables as measurements. To leave them out, name the variables to use, "
                f"or write {minus} after ALL in VARS."
            )

    def subtable(self) -> Table:
        return subtable(self.table, self.rows, list(self.roles))

    def numeric(self, titles: list[str] | None = None) -> list[str]:
        """These variables, which must be numeric; or else all the chosen ones that are."""
        texts = set(self.table.text_columns)
        found = [title for title in titles or self.roles if title not in texts]
        if passed := [title for title in titles or self.roles if title in texts]:
            if titles or (self.named and not found):
                raise InputError(f"{passed[0]} is a text variable, but numbers are needed here", at=passed[0])
            if self.named:
                monitor.warn(f"text variables were left out: {listing(passed)}")
        if not found:
            raise InputError(f"{self.table.name} has no numeric variable to use", at=self.table.name)
        return found

    def labels(self, title: str | None = None) -> list[str]:
        """Of the cases: a text variable, by default the first, or their numbers in the whole table."""
        if title := title or next(iter(self.table.text_columns), None):
            return list(self.table.columns[title][self.rows])
        return list(map(str, (self.rows + 1).tolist()))

    def matrix(self, titles: list[str], label: str | None = None) -> Matrix:
        values = np.column_stack([self.table.columns[title][self.rows] for title in titles])
        return Matrix(values, self.labels(label), titles, self.table.name)

    def complete(self, titles: list[str]) -> tuple["Selection", list[str]]:
        """Without the cases that lack one of these variables, and a line that counts them, if any."""
        for title in [title for title in self.table.text_columns if title in titles]:
            _warn_of_gap_words(title, self.table.columns[title][self.rows].tolist())
        gaps = np.array([missing(self.table.columns[title][self.rows]) for title in titles])
        lost = gaps.any(axis=0)
        if not lost.any():
            return self, []
        counts = gaps.sum(axis=1)
        where = listing(
            [f"{titles[j]} {counts[j]}" for j in np.argsort(-counts, kind="stable") if counts[j]], 6
        )
        if lost.all():
            raise InputError(f"every case of {self.table.name} has a missing value", f"Missing: {where}.")
        line = f"Left out {lost.sum()} of {len(self.rows)} cases for missing values: {where}"
        return replace(self, rows=self.rows[~lost]), [line]


def _warn_of_gap_words(title: str, cells: list[str]) -> None:
    """NA is R's missing value, but it may also be North America."""
    for word in sorted(_GAP_WORDS.intersection(cells)):
        monitor.warn(
            f'{title} is "{word}" in {cells.count(word)} of the cases, and this is taken as a value like any '
            f'other. If it means missing, read the file with MISSING=-999,"{word}".'
        )


def missing(column: np.ndarray) -> np.ndarray:
    return column == "" if column.dtype == object else np.isnan(column)


def select(context: Context, name: str, options: DataOptions, outputs: str = "") -> Selection:
    """The data of that name, as the specifications cut it. A variable with a role in `outputs` may be new."""
    table = find_table(context, name).replace(name=data_name(name))
    rows = np.flatnonzero(chosen_cases(context, table, options))
    named = not any(item == "ALL" or item.startswith("-") for item in options.vars) and bool(
        options.vars or options.mask
    )
    own = {
        as_word(found[1] if (found := _ROLE.fullmatch(item)) else item).unquoted() for item in options.vars
    }
    computed = () if options.mask and not options.vars else table.meta.get(COMPUTED, ())
    swept = tuple(title for title in computed if title not in own)
    return Selection(table, rows, _roles(table, options, outputs), named, swept)


def chosen_cases(context: Context, table: Table, options: CaseOptions) -> np.ndarray:
    """Whether each case meets IND, CASES and SELECT. It is an error if none does."""
    keep = np.ones(table.shape[0], dtype=bool)
    tests = (
        ("IND", options.ind, _in_range),
        ("CASES", options.cases, _among),
        ("SELECT", options.select, _selected),
    )
    for name, text, test in tests:
        if text is not None:
            keep &= test(context, table, as_word(text))
            if not keep.any():
                raise InputError(f"no case of {table.name} is left after {name}={text}", at=text)
    return keep


def bindings(table: Table) -> dict[str, np.ndarray]:
    """The names that an expression over the cases may use."""
    n = table.shape[0]
    return {"ORDER": np.arange(1.0, n + 1), "N": np.full(n, float(n)), **table.columns}


def _column(table: Table, name: Word) -> np.ndarray:
    return bindings(table)[name if name == "ORDER" else variable(table, name)]


def _in_range(context: Context, table: Table, text: Word) -> np.ndarray:
    name, *limits = text.items()
    column = _column(table, name)
    if len(limits) > 2 or not all(limits):
        raise InputError(f"{text} must be a variable and its limits, as in Age,20,64", at=text)
    low, high = (limits[0], limits[-1]) if limits else (Word("1"), Word("1"))
    if (
        column.dtype == object
        and as_numbers([low, high]) is not None
        and (numbers := as_numbers(column)) is not None
    ):
        column = numbers
    if column.dtype == object:  # in dictionary order, which suits dates; a day includes its hours
        whole = high + "\U0010ffff" if re.fullmatch(r"\d{4}-\d\d(-\d\d)?", high) else str(high)
        return (column >= str(low)) & (column <= whole) & (column != "")
    least, most = (context.number(limit, f"a limit of {name}") for limit in (low, high))
    return (column >= least - 1e-14 * abs(least)) & (column <= most + 1e-14 * abs(most))


def _among(context: Context, table: Table, text: Word) -> np.ndarray:
    if not _IN_CASES_FORM.fullmatch(text):
        raise InputError(f"{text} must be a variable and its values, as in Zone:N,E", at=text)
    colon = text.index(":", text.index('"', 1) if text.startswith('"') else 0)
    name, wanted = text.part(0, colon).unquoted(), text.part(colon + 1).items()
    column = _column(table, name)
    if column.dtype != object:
        return np.isin(column, [context.number(value, f"a value of {name}") for value in wanted])
    present = dict.fromkeys(column.tolist())
    for value in wanted:
        if value not in present:
            monitor.warn(
                f"no case of {table.name} has {name}={value}. {did_you_mean(value, present)}".strip()
            )
    return np.isin(column, np.array(list(map(str, wanted)), dtype=object))


def _selected(context: Context, table: Table, text: Word) -> np.ndarray:
    def holds(node: Node) -> np.ndarray:
        if node.kind == "group":
            return holds(node.children[0])
        if node.kind == "binary" and node.word in "+*":
            return (np.logical_or if node.word == "+" else np.logical_and)(*map(holds, node.children))
        if node.kind == "name":
            found = _named(context, table, node.text.part(node.word.startswith("!")))
            return ~found if node.word.startswith("!") else found
        return _computed(context, table, node.text)

    return holds(parse(text))


def _named(context: Context, table: Table, name: Word) -> np.ndarray:
    """A condition that the field defines, in the form of IND or CASES or as a comparison; or a variable."""
    text = context.spec(name) or (found.value if (found := context.definition(name)) else None)
    if text is None and name in table.numeric_columns:
        return _computed(context, table, name)
    if text is None:
        raise InputError(
            f"the condition {name} is not defined", f"Define it as {name}=v,lo,hi or {name}=v:a,b.", at=name
        )
    test = (
        _among if _IN_CASES_FORM.fullmatch(text) else _computed if _COMPARISON.fullmatch(text) else _in_range
    )
    return test(context, table, text)


def _computed(context: Context, table: Table, text: Word) -> np.ndarray:
    return np.abs(context.calculator.over(text, bindings(table), table.shape[0])) > 0


def _roles(table: Table, options: DataOptions, outputs: str) -> dict[str, str]:
    if options.vars:
        roles = _listed(table, [as_word(item) for item in options.vars], outputs)
    elif options.mask:
        if len(options.mask) > len(table.columns) or not re.fullmatch(r"[-A-Za-z]+", options.mask):
            message = (
                f"MASK needs a letter or - for each of the {len(table.columns)} variables of {table.name}"
            )
            raise InputError(message, at=options.mask)
        roles = {title: role for title, role in zip(table.columns, options.mask.upper()) if role != "-"}
    else:
        inactive = table.meta.get("inactive", ())  # as a data file of Survo's marks them
        roles = {title: PLAIN for title in table.columns if title not in inactive}
    if not roles:
        raise InputError(f"no variable of {table.name} is chosen")
    return roles


def _listed(table: Table, items: list[Word], outputs: str) -> dict[str, str]:
    roles: dict[str, str] = {}
    own: set[str] = set()  # named by themselves, and not just by ALL
    for item in items:
        name, role = item, PLAIN
        if item not in table.columns and (found := _ROLE.fullmatch(item)):
            name, role = item.part(0, found.end(1)).unquoted(), found[2].upper()
        if name == "ALL" and name not in table.columns:
            rest = table.columns if role == PLAIN else table.numeric_columns
            roles |= {title: role for title in rest if title not in roles}
        elif name.startswith("-") and name not in table.columns:
            roles = roles or dict.fromkeys(table.columns, PLAIN)
            roles.pop(variable(table, name.part(1).unquoted()), None)
        elif name in own:
            raise InputError(f"{name} occurs twice in VARS", at=name)
        else:
            roles[str(name) if role in outputs else variable(table, name)] = role
            own.add(name)
    return roles
