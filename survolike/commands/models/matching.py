"""MATCH and COMPARE: a model beside another, of any method, or beside a matrix of reference profiles."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, Word
from survolike.commands.context import require_storable
from survolike.commands.manyway import lookup, spectra
from survolike.commands.models.method import METHODS, Method
from survolike.commands.models.naming import renamed
from survolike.commands.models.stored import Stored, identify, load, with_values
from survolike.commands.models.wording import fixed, formatted, wrapped
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, Value
from survolike.matrix.labels import unless_numbered
from survolike.methods.manyway.normalised import original_scale

if TYPE_CHECKING:
    from survolike.methods.factors import FactorModel, Matching

MOST_DOUBTS = 3  # that a warning spells out


@dataclass(frozen=True)
class Other:
    """What a model is set beside. `stored` is None for a matrix."""

    name: str
    factors: "FactorModel"
    stored: Stored | None = None
    remark: str = ""


def find_other(context: Context, model: Stored, name: Word) -> Other:
    """A stored model, a matrix of profiles, or a pair of matrices that are named as a model's are."""
    from survolike.methods.factors import FactorModel
    from survolike.methods.factors.matching import reference

    is_matrix = context.made(name) is not None or context.block("DATA", name) is not None
    if not is_matrix and (stored := identify(context, name, model.method)):
        stored.check(context)
        return Other(name, stored.factors, stored)
    layouts = [method.layout({}) for method in dict.fromkeys([model.method, *METHODS.values()])]
    source, scores = str(name), None
    for samples, profiles in (layout for layout in layouts if len(layout) == 2):
        stem = name.removesuffix(f".{profiles.part}")
        if stem != name or (not is_matrix and context.find(f"{name}.{profiles.part}") is not None):
            source, scores = f"{stem}.{profiles.part}", context.find(f"{stem}.{samples.part}")
            break
    matrix = context.matrix(name if source == name else source)
    if (published := spectra.as_model(matrix, model.factors, name)) is not None:
        return Other(
            source, published, remark=f"{source} was interpolated to the wavelengths of {model.prefix}."
        )
    given = reference(matrix, model.factors).loadings[0]
    own = model.factors.labels(1)
    if len(given) == len(own) and unless_numbered(own) and not unless_numbered(given.rows):
        monitor.warn(f"The profiles in {source} have no labels, so they are taken in the model's order.")
    if isinstance(scores, Matrix) and scores.cols == given.cols and len(model.layout) == 2:
        return Other(source, FactorModel((scores, given), model.factors.modes))
    return Other(source, FactorModel((given,), ("profile",)))


def _unscaled(factors: "FactorModel") -> "FactorModel":
    """The model with ARRAY NORMALIZE undone, so that its scores can be set beside those of any other."""
    loadings = (a.replace(values=original_scale(a)) if "sizes" in a.meta else a for a in factors.loadings)
    return replace(factors, loadings=tuple(loadings))


def _scaling_remarks(model: Stored, others: Sequence[Other]) -> list[str]:
    """Which models had their normalisation undone, and which differ in a scaling that cannot be undone."""
    everyone = {model.prefix: model.factors, **{other.name: other.factors for other in others}}
    undone = [name for name, each in everyone.items() if any("sizes" in a.meta for a in each.loadings)]
    remarks = [f"ARRAY NORMALIZE was undone in {listing(undone)} before the comparison."] if undone else []
    steps = {
        name: {step for a in everyone[name].loadings for step in a.meta.get("scalings", ())}
        for name in [model.prefix, *(other.name for other in others if other.stored)]
    }
    for step in sorted(set.union(*steps.values()) - set.intersection(*steps.values())):
        scaled = listing([name for name in steps if step in steps[name]])
        remarks.append(f"Only the data of {scaled} went through {step}, which can lower the similarity.")
    return remarks


def paired(model: Stored, other: Other, modes: Sequence[int] = (), threshold: float = 0.0) -> "Matching":
    """The pairs, with a warning if some of them are in doubt."""
    from survolike.methods import factors
    from survolike.methods.factors.matching import doubts

    own = _unscaled(model.factors)
    try:
        pairs = factors.match(own, _unscaled(other.factors), modes=modes, threshold=threshold)
    except InputError as error:
        message = error.message.replace("the two", f"{model.prefix} and {other.name}")
        raise InputError(message, error.hint, at=other.name) from None
    if found := doubts(own, other.factors.names, pairs, threshold):
        more = " Other pairs are in doubt too." if len(found) > MOST_DOUBTS else ""
        monitor.warn(
            f"The pairing of {model.prefix} with {other.name} is in doubt. {' '.join(found[:MOST_DOUBTS])}{more}"
            " Check the pairs in a plot before you rely on them or on their names."
        )
    return pairs


def match(method: Method, context: Context, args: Arguments, options: Any) -> Outcome:
    """Pair the {noun}s, one to one, with those of another model or with a matrix of reference profiles.

    The other model may be of another method, rank or grid: modes are compared at the labels that they share.
    Similarity is the congruence of the profiles, multiplied over the modes, and the factor match score is
    its mean. SID is the standardised identity distance, 0 for equal profiles, and r the correlation over
    the samples that both have, which decides a near tie. A warning names the pairs that are in doubt.
    The result is stored under the first model's prefix, as {name}.MATCH.
    """
    first = args.get("first") or options.model
    found = identify(context, first, method) if "first" in args else None
    model = load(context, found.method if found else method, first)
    try:
        other = find_other(context, model, args["other"])
    except InputError as unknown:
        try:
            path = context.input_file(args["other"])
        except InputError:
            raise unknown from None
        return model.method.match_files(model, path, args["other"], options)
    modes = [lookup.mode(model.factors.modes, word) for word in getattr(options, "modes", ())]
    pairs = paired(model, other, modes, options.threshold)
    if other.stored is None:
        model.method.check_reference(model, args["other"], other.factors.loadings[-1])
    lines: list[str | TextTable] = [pair_table(model, other, pairs), *_remarks(model, other, pairs)]
    values: dict[str, Value] = {}
    if options.rename:
        names = [other.factors.names[t] if t >= 0 else name for name, t in zip(model.names, pairs.targets)]
        values = renamed(context, model, names)
        model = with_values(model, values)
        lines.append(f"The matched {model.method.noun}s now have the names of their matches.")
    table = model.method.match_table(model, other.name, other.factors.names, pairs)
    return Outcome(lines=lines, values=values | model.tagged({"MATCH": table}))


def pair_table(model: Stored, other: Other, pairs: "Matching") -> TextTable:
    from survolike.methods.factors.assignment import determined_distance, identity_distance

    names, overlaps, own = other.factors.names, pairs.overlaps, _unscaled(model.factors)
    header = [model.method.noun.title(), "Match", "Next nearest", "Similarity"]
    header += [model.factors.modes[each.mode] for each in overlaps] if len(overlaps) > 1 else ["SID"]
    starred = len(overlaps) == 1 and overlaps[0].mode in model.factors.emphasis
    header += ["SID*"] if starred else []
    header += [] if pairs.samples is None else [f"r({model.layout[0].part})"]
    rows = []
    for k, (t, similarity) in enumerate(zip(pairs.targets, pairs.similarity)):
        rivals = [
            f"{names[r]} ({similarity[r]:.2f})" for r in np.argsort(-similarity, kind="stable") if r != t
        ]
        rows.append(row := [model.names[k], names[t] if t >= 0 else "none", rivals[0] if rivals else ""])
        if t < 0:
            continue
        row.append(fixed(similarity[t], 4 if len(overlaps) > 1 else 3))
        if len(overlaps) > 1:
            row += [fixed(x, 4) for x in pairs.congruence[list(pairs.first).index(k)]]
        else:
            m, theirs = overlaps[0].mode, overlaps[0].values[:, t]
            counted = ~np.isnan(own.compared(m)[:, k] + theirs)
            a, b = own.values[m][counted, k], theirs[counted]
            plain, usual = (np.r_[a, b] >= 0).all(), own.values[m][counted].sum(axis=1)
            row.append(fixed(identity_distance(a, b) if plain else np.nan, 2))
            row += [fixed(determined_distance(a, b, usual) if plain else np.nan, 2)] if starred else []
        row += [] if pairs.samples is None else [fixed(pairs.samples[k, t], 3)]
    return TextTable(header, rows, labels=3)


def _remarks(model: Stored, other: Other, pairs: "Matching") -> list[str]:
    factors, compared, unused = model.factors, [], []
    for m, _, lacks in pairs.overlaps:
        counted = {label for label, x in zip(factors.labels(m), factors.compared(m)[:, 0]) if x == x}
        if (lacking := [label for label in lacks if label in counted]) and m in factors.emphasis:
            monitor.warn(f"{other.name} lacks {listing(lacking)}, so the comparison leaves them out.")
        elif lacking:
            compared.append(f"{factors.modes[m]} at the {len(counted) - len(lacking)} labels in common")
    if len(factors.modes) > 2:
        used = [each.mode for each in pairs.overlaps]
        unused = [title for m, title in enumerate(factors.modes) if m not in used]
    left = [name for t, name in enumerate(other.factors.names) if t not in pairs.second]
    return wrapped(
        f"Factor match score {pairs.score:.4f}." if len(pairs.first) else "",
        f"Compared: {'; '.join(compared)}." if compared else "",
        f"Modes left out of the comparison: {listing(unused)}." if unused else "",
        f"Without a match: {listing(left)}." if left else "",
        other.remark,
        *_scaling_remarks(model, [other]),
    )


def compare(method: Method, context: Context, args: Arguments) -> Outcome:
    """Several models side by side: their fit, their diagnostics, and which {noun} is which.

    After the first, a name may be that of a model of another method, or of a matrix of reference profiles.
    For PMF, swaps are those at the lowest dQmax. With TO, the table of fit is stored too.

        {name} COMPARE {name},KEPT,SCAN.P4
    """
    from survolike.methods.factors.scanning import tabulate

    first, *names = args.words("models")
    found = identify(context, first, method)
    model = load(context, found.method if found else method, first)
    everyone = [Other(first, model.factors, model), *(find_other(context, model, name) for name in names)]
    methods = [each.stored.method for each in everyone if each.stored]
    count, figures = f"{model.method.noun}s", []
    for each in everyone:
        own = each.stored.method.figures(each.stored) if each.stored else {}
        if each.stored and len(set(methods)) > 1 and "explained %" not in own:
            own["explained %"] = each.stored.fitted.figures()["explained %"]
        figures.append({count: each.factors.rank, **own})
    table = tabulate(figures, [str(each.name) for each in everyone])
    formats = {title: form for each in methods for title, form in each.formats.items()}
    rows = [
        [title, *(formatted(x, formats.get(title, ".5g")) for x in column)]
        for title, column in zip(table.cols, table.values.T)
        if not np.isnan(column).all()
    ]
    stored = Matrix(table.values.T, table.cols, table.rows, meta={"col_title": "model"})
    return Outcome(
        lines=[TextTable(["Model", *table.rows], rows), *_partners(model, everyone[1:])],
        values={require_storable(args["name"]): stored} if "name" in args else {},
    )


def _partners(model: Stored, others: Sequence[Other]) -> list[Any]:
    """Each component's partner in each of the others that can be matched at all."""
    columns = []
    for other in others:
        with suppress(InputError):
            pairs = paired(model, other)
            cells = [
                f"{other.factors.names[t]} ({pairs.similarity[k, t]:.3f})" if t >= 0 else "-"
                for k, t in enumerate(pairs.targets)
            ]
            columns.append([str(other.name), *cells])
    if not columns:
        return ["The profiles have too few labels in common to be paired."] if others else []
    header, *rows = zip([model.prefix, *model.names], *columns)
    return [
        "",
        f"Each {model.method.noun}'s match, and their similarity:",
        TextTable(header, rows, labels=len(header)),
        *wrapped(*(other.remark for other in others), *_scaling_remarks(model, others)),
    ]
