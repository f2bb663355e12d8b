"""Constraints and Fpeak. Each command adds one rule to the model, and tells what every rule costs in Q.

The model's F lists the rules in force, each with the constraints that it stands for, so the error estimates
honour them. The solution without any rule stays in BASE.G and BASE.F.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, TextTable, Word, command, option
from survolike.commands.air.records import PeriodOptions
from survolike.commands.models.wording import fixed, joined, wrapped
from survolike.commands.pmf.comparison import known_profiles
from survolike.commands.pmf.groups import Samples
from survolike.commands.pmf.model import Model, ModelOptions, by_name, load_model
from survolike.commands.pmf.outside import beside, one_column
from survolike.commands.pmf.rules import Element, Rules, unknowns
from survolike.commands.pmf.targets import achieved
from survolike.commands.pmf.translation import SEARCH_PARTS, kept, replacing, with_fit
from survolike.commands.pmf.wording import factor_table, q_line
from survolike.errors import InputError, listing
from survolike.matrix import Matrix, Value, notes
from survolike.matrix.labels import place
from survolike.methods.air import censored, observations

if TYPE_CHECKING:
    from survolike.methods.pmf import Constraint, Fit

Rule = dict[str, Any]
FPEAK = "FPEAK "
EARLIER_COSTS = (
    "The dQ of each constraint is the rise when it was added. It does not include the later change to the "
    "solution that DISP found."
)


@dataclass(frozen=True, kw_only=True)
class PullOptions(ModelOptions):
    dq: float | None = option(
        None, "dQ: how much a soft constraint may raise Q; by default 0.5 % of Q.", low=1e-9
    )
    dqrule: str = option(
        "RISE",
        "What DQ means. RISE: Q may rise by DQ. "
        "EPA: pull as hard as EPA PMF 5 does for that dQ, which raises Q by about DQ/4.",
        choices=("RISE", "EPA"),
    )

    @property
    def softness(self) -> dict[str, Any]:
        return {"dq": self.dq, "epa": self.dqrule == "EPA"}


@dataclass(frozen=True, kw_only=True)
class ConstrainOptions(PullOptions):
    hard: bool = option(False, "Make an equation hold exactly, however much Q rises.")


@dataclass(frozen=True, kw_only=True)
class AnchorOptions(ModelOptions, PeriodOptions):
    a: float = option(
        0.1,
        "The a-value: the fraction by which each value may differ from the anchor; 0 fixes it.",
        low=0,
        high=1,
    )


@command("PMF CONSTRAIN <rule...>", options=ConstrainOptions, long=True)
def constrain(context: Context, args: Arguments, options: ConstrainOptions) -> Outcome:
    """Add a constraint on F(factor,species) or G(samples,factor), and fit the model again.

    A constraint on one element (a zero, a value or limits) is hard: it always holds. BASE is the element's
    value in the base solution, and * means every factor or species. Samples are written as for PMF INTERVAL.
    An equation of several elements of F, such as a ratio or a mass balance, is soft: it is met as far as DQ
    allows, unless HARD=1. Earlier error estimates are deleted, and new error estimates obey the constraints.
    PMF RELEASE removes constraints.

        PMF CONSTRAIN F(Soil,Se)=0
        PMF CONSTRAIN 0.8*BASE<=F(Traffic,EC)<=0.7
        PMF CONSTRAIN G(JJA,Wood smoke)<=0.5
        PMF CONSTRAIN F(Soil,Al)/F(Soil,Si)=0.33 / DQ=10
    """
    model, rules = _model_and_parser(context, options.model, args.typed("rule"))
    relations = rules.relations()
    if not (found := unknowns(relations)):
        raise InputError(
            "the constraint names no element of F or G", "Write it like F(Soil,Se)=0.", at=rules.text
        )
    if options.hard and options.dq:
        raise InputError(
            "HARD and DQ cannot be used together",
            "Remove DQ to make the equation hold exactly, or remove HARD to limit the rise in Q.",
        )
    if len(found) > 1 or not isinstance(found[0], Element):
        parts = [rules.equation(relations, **({"hard": True} if options.hard else options.softness))]
    else:
        parts = rules.limits(found[0], relations)
        if options.dq:
            monitor.warn(
                "DQ had no effect, because a constraint on one element is hard. For a soft constraint, use PMF PULL."
            )
    return _add_rule(context, model, rules.text, parts)


@command("PMF PULL <element> UP|DOWN", "PMF PULL <element> TO <value>", options=PullOptions, long=True)
def pull(context: Context, args: Arguments, options: PullOptions) -> Outcome:
    """Pull a species in a profile, or a factor's contributions, up, down or to a value. Q may rise by DQ.

    PMF PULL F(Traffic,EC) UP / DQ=20
    PMF PULL G(2003-07-04,Soil) TO 0.5
    """
    from survolike.methods import pmf

    model, rules = _model_and_parser(context, options.model, args.typed("element"))
    element, way = rules.element(), args.keywords[-1].upper()
    to = context.number(args["value"], "the value") if way == "TO" else way.lower()
    (k, places), *more = element.cells
    if more or (element.matrix == "F" and len(places) > 1):
        raise InputError(
            "PMF PULL cannot pull several factors or species at once",
            "Write one PMF PULL line for each.",
            at=rules.text,
        )
    part = (
        pmf.ProfilePull(k, places[0], to, **options.softness)
        if element.matrix == "F"
        else pmf.ContributionPull(k, places, to, **options.softness)
    )
    return _add_rule(context, model, f"{rules.text} {way} {args.get('value') or ''}".strip(), [part])


@command("PMF ANCHOR <factor> TO [SERIES] <matrix> [<label>]", options=AnchorOptions, long=True)
def anchor(context: Context, args: Arguments, options: AnchorOptions) -> Outcome:
    """Hold a factor near a known profile, or with SERIES near a known time series, by an a-value.

    Each species' fraction of the profile stays within 1-A to 1+A times that in the anchor, which may be in
    any scale. Species that the anchor lacks are free. If the matrix holds several profiles or series,
    add the label of the one to use. A faster series is averaged over each sample, as in PMF TRACERS.
    Samples for which it has no value are free.

        PMF ANCHOR Soil TO CRUST / A=0.3
        PMF ANCHOR Traffic TO SERIES GASES NOx / A=0.5
    """
    from survolike.methods import pmf

    model = load_model(context, options.model)
    k, name, label = model.factor(args["factor"]), args["matrix"], args.get("label")
    part: Constraint
    told: list[str] = []
    if "SERIES" in args:
        series, told = _anchor_series(context, model, name, label, options)
        part = pmf.SeriesAnchor(k, series.tolist(), options.a)
    else:
        profiles = known_profiles(context, model, name, least=2)
        if label is None and len(profiles) > 1 and model.factors[k] not in profiles.rows:
            raise InputError(
                f"{name} holds {len(profiles)} profiles",
                f"Write the label of the profile to use after {name}: {listing(profiles.rows)}.",
                at=name,
            )
        row = (
            0
            if label is None and len(profiles) == 1
            else place(profiles.rows, label or model.factors[k], "profile", name)
        )
        if unused := [species for species in profiles.cols if species not in model.species]:
            monitor.warn(f"The model has no {joined(unused)}, so that part of the anchor is ignored.")
        values = [
            profiles.values[row, profiles.col_index(s)] if s in profiles.cols else np.nan
            for s in model.species
        ]
        part = pmf.Anchor(k, list(map(float, values)), options.a)
    text = f"{args.typed('factor')} TO {'SERIES ' if 'SERIES' in args else ''}{name} {label or ''}".strip()
    outcome = _add_rule(context, model, text, [part])
    return replace(outcome, lines=[*told, *outcome.lines])


def _anchor_series(
    context: Context, model: Model, name: Word, label: str | None, options: AnchorOptions
) -> tuple[np.ndarray, list[str]]:
    """The series for each sample, and lines that say how it was found and how many samples it holds."""
    T = observations.without_speed_codes(one_column(context.matrix(name), name, label))
    found = beside(model.X, T, name, options)
    series, fitted = found.values[:, 0], Samples(context, model).fitted
    if not (count := np.count_nonzero(~np.isnan(series) & fitted)):
        hint = "Check the dates and the sites, or lower COVERAGE."
        raise InputError(f"{name} has no value for any fitted sample", hint, at=name)
    censored.warn_if_left_out(T, "the anchor lacks its lowest values")
    if model.is_normalised and notes.ventilation(T) is None:
        monitor.warn(
            f"The contributions are dispersion-normalised, but {name} is taken as it is. If it holds "
            "concentrations in the air, normalise it first with PMF PREPARE and the same VENTILATION."
        )
    free = "; the others have no value, and are free" if count < fitted.sum() else ""
    return series, wrapped(found.how, f"{count} of {fitted.sum()} samples are anchored{free}.")


@command("PMF FPEAK <strengths...>", options=ModelOptions, long=True)
def fpeak(context: Context, args: Arguments, options: ModelOptions) -> Outcome:
    """Rotate by Fpeak. A positive strength sharpens the profiles, and a negative one the contributions.

    One strength rotates the model, and replaces any earlier Fpeak. Several strengths are only compared: the
    model stays as it is, and their Q values and profiles are stored as PMF.FPEAK and PMF.FPEAK.F.

        PMF FPEAK -1,-0.5,0.5,1
    """
    from survolike.methods import pmf
    from survolike.methods.pmf.constraints import Fpeak

    model = load_model(context, options.model)
    strengths = [context.number(word, "the strength of Fpeak", -100, 100) for word in args.words("strengths")]
    if len(strengths) == 1:
        return _add_rule(context, model, f"{FPEAK}{strengths[0]:g}", [Fpeak(strengths[0])])
    start, _ = _fit_under(
        context, model, [r for r in model.settings["constraints"] if not r["text"].startswith(FPEAK)]
    )
    fits = [pmf.fpeak(start, strength) for strength in strengths]
    rises = np.array([fit.q_robust - start.q_robust for fit in fits])
    table = [
        [
            rise,
            100 * rise / (start.q_robust or np.nan),
            fit.q_robust,
            fit.q_aux,
            fit.q_true,
            fit.converged,
            fit.steps,
        ]
        for rise, fit in zip(rises, fits)
    ]
    labels = [f"{strength:g}" for strength in strengths]
    titles = "dQ(robust)", "% dQ", "Q(robust)", "Q(aux)", "Q(true)", "converged", "steps"
    rows = [
        [label, *(fixed(x, 2) for x in row[:5]), "yes" if row[5] else "no", str(row[6])]
        for label, row in zip(labels, table)
    ]
    modes = {"Fpeak": labels, "factor": model.factors, "species": model.species}
    values = by_name(
        model.matrix("FPEAK", table, labels, titles, "Fpeak"),
        model.array("FPEAK.F", [f.F for f in fits], modes),
    )
    advice = f"The model is unchanged; {model.advice('PMF FPEAK ' + labels[-1])} would rotate it."
    return Outcome(lines=[TextTable(["Fpeak", *titles], rows), advice], values=values)


@command("PMF RELEASE [<rules...>]", options=ModelOptions)
def release(context: Context, args: Arguments, options: ModelOptions) -> Outcome:
    """Remove the constraints with these numbers. Without numbers, remove all and go back to the base solution."""
    model = load_model(context, options.model)
    if not (rules := model.settings["constraints"]):
        return Outcome(lines=[f"The model {model.prefix} has no constraints."])
    gone = [context.integer(word, "the constraint's number", 1, len(rules)) for word in args.words("rules")]
    staying = [rule for n, rule in enumerate(rules, 1) if gone and n not in gone]
    return _stored(context, model, *_fit_under(context, model, staying))


def _base(context: Context, model: Model) -> tuple[Matrix, Matrix]:
    if model.settings["constraints"]:
        return model.required(context, "BASE.G", "PMF X,U,p"), model.required(context, "BASE.F", "PMF X,U,p")
    F = model.like_f("BASE.F", model.F.values, converged=model.settings["converged"])
    return model.like_g("BASE.G", model.G.values), F


def _base_fit(context: Context, model: Model) -> "Fit":
    G, F = _base(context, model)
    return model.fit_at(F.values, G.values, constraints=(), converged=F.meta["converged"])


def _model_and_parser(context: Context, prefix: str, text: Word) -> tuple[Model, Rules]:
    model = load_model(context, prefix)
    G, F = _base(context, model)
    return model, Rules(Samples(context, model), text, G.values, F.values)


def _add_rule(context: Context, model: Model, text: str, parts: Sequence["Constraint"]) -> Outcome:
    """A rule that is given again, perhaps with other options, takes the place of its earlier self."""

    def same(earlier: str) -> bool:
        return earlier == text or (earlier.startswith(FPEAK) and text.startswith(FPEAK))

    fit, rules = _fit_under(context, model, [r for r in model.settings["constraints"] if not same(r["text"])])
    fit, rule = _apply_rule(fit, str(text), parts, _base_fit(context, model))
    return _stored(context, model, fit, [*rules, rule])


def _fit_under(context: Context, model: Model, rules: list[Rule]) -> tuple["Fit", list[Rule]]:
    """The fit under these of the model's rules, with their costs brought up to date."""
    from survolike.methods.pmf.constraints import from_data

    if len(rules) == len(model.settings["constraints"]):
        return model.fit, rules
    fit = base = _base_fit(context, model)
    renewed = []
    for rule in rules:
        # A pull is tuned to its allowed rise again, as the rules before it have changed.
        parts = [from_data(data | {"sd": None} if data.get("dq") else data) for data in rule["parts"]]
        fit, rule = _apply_rule(fit, rule["text"], parts, base)
        renewed.append(rule)
    return fit, renewed


def _apply_rule(before: "Fit", text: str, parts: Sequence["Constraint"], base: "Fit") -> tuple["Fit", Rule]:
    from survolike.methods import pmf

    fit = pmf.constrain(before, [replace(part, name=text) for part in parts], base=base)
    added = fit.problem.constraints[len(before.problem.constraints) :]
    rule = {
        "text": text,
        "parts": [part.to_data() for part in added],
        "dq": sum(cost.dq for cost in fit.costs),
        "dq_robust": fit.q_robust - before.q_robust,
    }
    return fit, rule


def _stored(context: Context, model: Model, fit: "Fit", rules: list[Rule]) -> Outcome:
    others = kept(context, model, (*SEARCH_PARTS, "FPEAK", "FPEAK.F"))
    return under_rules(model, _base_fit(context, model), fit, rules, others)


def under_rules(model: Model, base: "Fit", fit: "Fit", rules: list[Rule], others: Sequence[Value]) -> Outcome:
    """Store the fit with its rules, and the base solution beside it."""
    from survolike.methods.pmf.displacement import swapped

    parts = iter(fit.problem.constraints)  # a later rule may have changed the strength of an earlier one
    rules = [rule | {"parts": [next(parts).to_data() for _ in rule["parts"]]} for rule in rules]
    strength = next((r["parts"][0]["strength"] for r in rules if r["text"].startswith(FPEAK)), None)
    new = with_fit(model, fit, model.factors, {**model.settings, "constraints": rules, "fpeak": strength})
    if not rules:
        return replacing(new, ["Back at the base solution.", q_line(new), factor_table(new)], others)
    if moved := [name for name, gone in zip(model.factors, swapped(base.G, fit.G)) if gone]:
        monitor.warn(
            f"{joined(moved)} swapped under the constraints, so they may now be other sources. "
            "Check their profiles, or remove the constraint with PMF RELEASE."
        )
    rows = [
        [
            str(n),
            rule["text"],
            _kind(rule),
            achieved(rule, new),
            fixed(rule["dq"], 2),
            fixed(rule["dq_robust"], 2),
        ]
        for n, rule in enumerate(rules, 1)
    ]
    lines = [
        TextTable(["", "Constraint", "Kind", "Achieved", "dQ", "dQ(robust)"], rows, labels=4),
        q_line(new),
        rise_line(fit.q_robust, base.q_robust),
        *wrapped(EARLIER_COSTS if has_earlier_costs(new, base.q_robust) else ""),
    ]
    origin = model.like_g("BASE.G", base.G), model.like_f("BASE.F", base.F, converged=base.converged)
    return replacing(new, lines, [*others, *origin])


def base_q(context: Context, model: Model) -> float | None:
    """Q(robust) of the solution without the constraints, if there are any and it is still stored."""
    stored = all(model.stored(context, part) is not None for part in ("BASE.G", "BASE.F"))
    return _base_fit(context, model).q_robust if stored and model.settings["constraints"] else None


def rise_line(q: float, base: float) -> str:
    percent = 100 * (q - base) / (base or np.nan)
    return f"Q(robust) is {fixed(q - base, 2)} ({fixed(percent, 2)} %) above the base solution."


def has_earlier_costs(model: Model, base: float | None) -> bool:
    """Whether PMF USE DISP has moved the solution since the costs of its rules were found."""
    s = model.settings
    if s["solution"] != "DISP" or not s["constraints"]:
        return False
    summed = sum(rule.get("dq_robust", 0) for rule in s["constraints"])
    return base is None or abs(s["q_robust"] - base - summed) > 0.005


def _kind(rule: Rule) -> str:
    part = rule["parts"][0]
    if "a" in part:
        return f"a = {part['a']:g}"
    if part.get("epa"):
        return f"soft, EPA's dQ {part['dq']:.3g}"
    return f"soft, dQ <= {part['dq']:.3g}" if part.get("dq") else "soft" if "strength" in part else "hard"
