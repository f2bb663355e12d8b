"""EXPORT: a model as a workbook or as tidy tables."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike.commands import Arguments, Context, Outcome, OutputFile, option
from survolike.commands.models.method import Method
from survolike.commands.models.resampling import interval_part
from survolike.commands.models.stored import Stored, load
from survolike.commands.models.wording import joined, wrapped
from survolike.matrix import Matrix, Table, Value
from survolike.matrix.groups import label_columns
from survolike.methods.manyway.normalised import original_scale

_TABLES = {
    "K": "rate_constants",
    "BANDS": "bands",
    "AREAS": "areas",
    "FMAX": "fmax",
    "SPLITS": "splits",
    "LEVERAGE": "leverage",
}


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    format: str = option(
        "XLSX",
        "One workbook, csv or tab-separated files of its sheets, or tidy csv tables.",
        choices=("XLSX", "CSV", "TXT", "TIDY"),
    )


def export(method: Method, context: Context, args: Arguments, options: Any) -> Outcome:
    """Write the model to a workbook, or to files whose names start with a prefix.

    There is a table for the loadings of each mode, and one for the fit. Rate constants, intervals, bands,
    standard errors, areas, Fmax, and the tables of SPLIT and RESIDUALS are added if the model has them.
    With FORMAT=TIDY, each mode's file has a row for each loading, with its intervals.
    """
    from survolike.files import encode, output
    from survolike.files.writing import rows_of

    model = load(context, method, options.model)
    prefix = re.sub(r"(?i)\.(xlsx|csv|txt)$", "", args["prefix"])
    figures = {title: x for title, x in method.figures(model).items() if x == x}
    fit = Matrix(list(figures.values()), figures, ["value"], meta={"row_title": "figure"})
    others = {name: model.own(part) for part, name in _TABLES.items() if model.own(part) is not None}
    others["fit"] = fit
    if options.format == "TIDY":
        tables = {each.part: _tidy(model, m) for m, each in enumerate(model.layout)} | others
        tables = {f"tidy_{name}": table for name, table in tables.items()}
    else:
        tables = _sheets(model) | others
    if options.format == "XLSX":
        sheets = {name: rows_of(value) for name, value in tables.items()}
        files = [OutputFile(f"{prefix}.xlsx", output.workbook(sheets, coded=False))]
    else:
        suffix = ".txt" if options.format == "TXT" else ".csv"
        files = [
            OutputFile(f"{prefix}_{name}{suffix}", encode(value, "table" + suffix))
            for name, value in tables.items()
        ]
    remarks = [
        f"{each.part} has the scores of normalised samples. For amounts, use those marked original_scale."
        for m, each in enumerate(model.layout)
        if _rescaled(model, m)
    ]
    return Outcome(lines=wrapped(f"Wrote {joined(file.name for file in files)}.", *remarks), files=files)


def _rescaled(model: Stored, mode: int) -> dict[str, np.ndarray]:
    """The scores with ARRAY NORMALIZE undone, if this mode was normalised."""
    scores = model.factors.loadings[mode]
    return {"original_scale": original_scale(scores)} if "sizes" in scores.meta else {}


def _errors(model: Stored, mode: int) -> dict[str, np.ndarray]:
    """The intervals, bands and standard errors that a mode has, each as places x components."""
    part, ends = model.layout[mode].part, ("LOWER", "UPPER")
    parts = {f"DISP {end.lower()}": f"{part}.{end}" for end in ends} | {"SE": f"{part}.SE"}
    if mode or len(model.layout) > 2:  # the samples of a two-way model have no bootstrap intervals
        parts = {f"BS {end.lower()}": interval_part(model, mode, end) for end in ends} | parts
    return {
        title: M.values.T if model.layout[mode].turned else M.values
        for title, name in parts.items()
        if (M := model.own(name)) is not None
    }


def _sheets(model: Stored) -> dict[str, Value]:
    sheets: dict[str, Value] = {}
    for m, each in enumerate(model.layout):
        sheets[each.part] = model.along(m, model.factors.values[m])
        for title, values in (_rescaled(model, m) | _errors(model, m)).items():
            sheets[f"{each.part}_{title.replace(' ', '_')}"] = model.along(m, values)
    return sheets


def _tidy(model: Stored, mode: int) -> Value:
    loading = model.along(mode, model.factors.values[mode])
    places = {loading.meta["row_title"]: loading.rows, **label_columns(loading)}
    return crossed(
        {title: _column(labels) for title, labels in places.items()},
        {model.method.noun: model.names},
        {"loading": loading.values, **_rescaled(model, mode), **_errors(model, mode)},
    )


def crossed(rows: Mapping[str, Any], columns: Mapping[str, Any], values: Mapping[str, np.ndarray]) -> Table:
    """A row for each cell of these matrices, after the labels of its row and column.

    The labels are text, unless they come as an array of numbers.
    """

    def cells(labels: Any) -> np.ndarray:
        return labels if isinstance(labels, np.ndarray) else np.array(labels, dtype=object)

    n, m = next(iter(values.values())).shape
    inner = {title: np.tile(cells(labels), n) for title, labels in columns.items()}
    inner |= {title: matrix.reshape(-1) for title, matrix in values.items()}
    outer = {
        f"{title}_" if title in inner else title: np.repeat(cells(labels), m)
        for title, labels in rows.items()
    }
    return Table(outer | inner)


def _column(labels: Sequence[str]) -> np.ndarray:
    """Wavelengths and times as numbers, and other labels as text."""
    from survolike.files.writing import are_numerals

    return np.array(labels, dtype=float if are_numerals(labels) else object)
