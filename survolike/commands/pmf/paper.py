"""PMF PAPER: the table of profiles and the paragraph of methods for an article."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, OutputFile, command, option
from survolike.commands.guidance import task
from survolike.commands.models.wording import counted, joined, wrapped
from survolike.commands.pmf.constraints import base_q, has_earlier_costs
from survolike.commands.pmf.estimates import KINDS, Estimates, load_estimates
from survolike.commands.pmf.gaps import undetermined, warn_of_undetermined
from survolike.commands.pmf.model import Model, ModelOptions
from survolike.commands.pmf.targets import MET, achieved
from survolike.commands.pmf.verdict import verdict
from survolike.errors import InputError
from survolike.matrix.groups import first_and_last
from survolike.plots.layout import printable

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "[": "{[}",
        "*": "{*}",
        "–": "--",
        "µ": r"$\mu$",
        "μ": r"$\mu$",
    },
    **{"²": "$^2$", "³": "$^3$"},
}

task("PMF: table and methods for an article, LaTeX, Excel", "PMF PAPER")


@dataclass(frozen=True, kw_only=True)
class PaperOptions(ModelOptions):
    interval: str = option(
        "",
        "Which intervals go in the table. By default the first of DISP, BS-DISP and BS that has been run.",
        choices=tuple(KINDS.values()),
    )


def rounded(value: float, lower: float, upper: float) -> str:
    """A value and its interval, to the first digit of the interval's width, or the second if that is 1 or 2.

    The ends are rounded outwards.

    Examples
    --------
    >>> rounded(1.2345, 1.02, 1.61), rounded(1234.5, 1180, 1291)
    ('1.2 (1.0–1.7)', '1230 (1180–1300)')
    """
    if not upper - lower > 1e-9 * abs(value):
        return f"{value:.3g}"
    power = math.floor(math.log10((upper - lower) / 3))
    step, decimals = 10.0**power, max(0, -power)
    steps = round(value / step), math.floor(lower / step + 1e-6), math.ceil(upper / step - 1e-6)
    middle, low, high = (f"{n * step:.{decimals}f}" for n in steps)
    return f"{middle} ({low}–{high})"


@command("PMF PAPER <file>", options=PaperOptions, capitals=True)
def paper(context: Context, args: Arguments, options: PaperOptions) -> Outcome:
    """Write the profiles with their intervals, and a paragraph of methods, to an .xlsx or a .tex file.

    Each value is rounded to what its interval allows. The paragraph has the settings and the diagnostics that
    a PMF study should report. Read it, and add what only you know, such as why you chose this number of factors.
    """
    from survolike.files.output import workbook

    estimates, file = load_estimates(context, options.model), args["file"]
    model, asked = estimates.model, options.interval.replace("-", "")
    if not file.lower().endswith((".xlsx", ".tex")):
        raise InputError(f"{file} must end in .xlsx or .tex", at=file)
    kind = asked or next(kind for kind in ("DISP", "BSDISP", "BS") if kind in estimates.kinds)
    model.required(context, f"{kind}.LOWER", f"PMF {KINDS[kind]}")
    rows, caption = _table(estimates, kind)
    methods = " ".join(
        filter(None, [*_settings(context, model), *_diagnostics(estimates), *_runs(context, model)])
    )
    judged = " ".join(verdict(estimates))
    if re.search("(?i)not (well defined|to be reported)|in doubt", judged):
        monitor.warn(
            f"{model.advice('PMF SUMMARY')} reports a problem with this solution. Read it before you publish."
        )
    warn_of_undetermined(model)
    if kind == "DISP" and not asked and "BSDISP" in estimates.kinds and estimates.passive(kind).any():
        monitor.warn(
            "The table has the intervals of DISP. For the species with a star, those of BS-DISP are nearer "
            "to the truth. INTERVAL=BS-DISP writes them."
        )
    if file.lower().endswith(".tex"):
        content = _latex(rows, caption, methods).encode()
    else:
        content = workbook({"Profiles": [*rows, [], [caption]], "Methods": [[methods]]})
    return Outcome(lines=[*wrapped(methods), f"Wrote {file}."], files=[OutputFile(file, content)])


def _table(estimates: Estimates, kind: str) -> tuple[list[list[str]], str]:
    model, (lower, upper) = estimates.model, estimates.ends(kind)
    passive, unsettled, units = (
        estimates.passive(kind),
        estimates.open_ends(kind),
        model.X.meta.get("units", {}),
    )
    rows = [["Species", *model.factors]]
    for j, name in enumerate(model.species):
        cells = [
            rounded(model.F.values[k, j], lower[k, j], upper[k, j]) + ("?" if unsettled[k, j] else "")
            for k in range(len(model.factors))
        ]
        rows.append(
            [name + (f" ({units[name]})" if units.get(name) else "") + ("*" if passive[j] else ""), *cells]
        )
    level = (
        "5th to 95th percentile" if kind == "BS" else f"dQmax = {estimates[f'{kind}.LOWER'].meta['level']:g}"
    )
    caption = [
        f"Factor profiles as mean concentrations, with {KINDS[kind]} intervals ({level}).",
        "The values are dispersion-normalised." if model.is_normalised else "",
        "* Not displaced, so the true interval is wider." if passive.any() else "",
        "? An end of the interval did not converge." if unsettled.any() else "",
    ]
    return rows, " ".join(filter(None, caption))


def _latex(rows: list[list[str]], caption: str, methods: str) -> str:
    def escaped(text: str) -> str:
        return "".join(_LATEX.get(char, char) for char in printable(text))

    header, *body = (" & ".join(map(escaped, row)) + r" \\" for row in rows)
    lines = [r"\begin{table*}", r"\centering\small", rf"\caption{{{escaped(caption)}}}"]
    lines += [
        rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
        r"\hline",
        header,
        r"\hline",
        *body,
        r"\hline",
    ]
    return "\n".join([*lines, r"\end{tabular}", r"\end{table*}", "", *wrapped(escaped(methods)), ""])


def _settings(context: Context, model: Model) -> list[str]:
    from importlib.metadata import version

    s, prepared, missing = (
        model.settings,
        model.X.meta.get("prepared", {}),
        int(np.isnan(model.X.values).sum()),
    )
    rules = "; ".join(f"{rule} ({count} values)" for rule, count in prepared.get("rules", ()))
    poor = [name for name, q in zip(model.species, np.nanmean(model.residuals.values**2, axis=0)) if q > 2]
    return [
        f"Positive matrix factorisation was done with survolike {version('survolike')}",
        f"on {len(model.samples)} samples",
        f"({' to '.join(first_and_last(model.samples))}) of {len(model.species)} species,",
        f"with {counted(len(model.factors), 'factor')}.",
        f"The data were prepared as follows: {rules}." if rules else "The uncertainties were used as given.",
        "No extra modelling uncertainty was added." if rules and not prepared.get("extra") else "",
        f"{missing} missing values were given no weight." if missing else "",
        *(
            f"They left {model.factors[one.factor]} undetermined in {counted(len(one.rows), 'sample')}, "
            f"with {one.share:.1f} % of its fitted mass."
            for one in undetermined(model)
        ),
        f"{model.total} was the total variable." if model.total else "",
        f"The uncertainties of weak species ({joined(s['weak'])}) were tripled." if s["weak"] else "",
        f"These species were left out: {joined(s['bad'])}." if s["bad"] else "",
        f"Robust mode was {'on' if s['robust'] else 'off'}, and normalised contributions were at least {s['g_min']:g}.",
        f"The search used {counted(s['runs'], 'random start')} (seed {s['seed']})."
        if s.get("runs")
        else "The fit began from given profiles.",
        ""
        if s["solution"] in (1, "DISP")
        else f"Solution {s['solution']}, not the lowest minimum, was chosen.",
        _constraints(context, model),
        f"Q(robust) was {s['q_robust']:.1f}, Q(true) {s['q_true']:.1f} and the expected Q {s['q_expected']:.0f}.",
        "" if s["converged"] else "The fit did not converge.",
        f"The mean squared scaled residual (Q per sample) was above 2 for {joined(poor) if poor else 'no species'}.",
    ]


def _constraints(context: Context, model: Model) -> str:
    if not (rules := model.settings["constraints"]):
        return "No constraints or Fpeak were used."
    base = base_q(context, model)
    moved = has_earlier_costs(model, base)
    told = f"The constraints were {'; '.join(_constraint(rule, model, moved) for rule in rules)}."
    if not moved:
        return f"{told} They raised Q(robust) by {sum(rule.get('dq_robust', 0) for rule in rules):z.1f}."
    told += " Displacement then found a better solution under the constraints, which is reported here."
    if base is None:
        return told
    return (
        f"{told} Its Q(robust) was {model.settings['q_robust'] - base:z.1f} above that of the base solution."
    )


def _constraint(rule: dict[str, Any], model: Model, moved: bool) -> str:
    """A rule; if it is soft, with its allowed and its true rise in Q, and how near it came to its target."""
    part = rule["parts"][0]
    if "series" in part:
        held = int(np.isfinite(np.array(part["series"], float) + model.G.values[:, 0]).sum())
        return f"{rule['text'].replace(' TO ', ' anchored to ', 1)} (a = {part['a']:g}, in {counted(held, 'sample')})"
    if "a" in part:
        return f"{rule['text'].replace(' TO ', ' anchored to ', 1)} (a = {part['a']:g})"
    text = rule["text"].replace(" TO ", " pulled to ", 1)
    if not (part.get("dq") or part.get("sd")):
        return text
    reached = achieved(rule, model)
    facts = [
        "soft",
        f"allowed dQ {part['dq']:.3g}{' as in EPA PMF 5' if part.get('epa') else ''}"
        if part.get("dq")
        else "",
        f"{'dQ when added' if moved else 'actual dQ'} {rule['dq']:z.2f}" if "dq" in rule else "",
        reached if reached == MET or reached.startswith("reached") else f"not met: {reached}",
    ]
    return f"{text} ({', '.join(filter(None, facts))})"


def _swaps(matrix: Any) -> str:
    swapping = [name for name, count in zip(matrix.cols, matrix.values[0]) if count]
    return f"At dQmax = {matrix.rows[0]}, " + (
        f"swaps occurred in {joined(swapping)}." if swapping else "no factors swapped."
    )


def _diagnostics(estimates: Estimates) -> list[str]:
    told = []
    if (table := estimates.get("BS.MAP")) is not None:
        facts = table.meta
        mapped = joined(f"{name} {share:.0f} %" for name, share in zip(table.rows, facts["mapped_percent"]))
        told += [
            f"The bootstrap (BS) used {facts['resamples']} resamples in blocks of {facts['block']}, and a minimum",
            f"{'centred' if facts['centred'] else 'uncentred'} correlation of {facts['threshold']:g}.",
            f"The factors were mapped as follows: {mapped}.",
        ]
    if (table := estimates.get("DISP.SWAPS")) is not None:
        facts = table.meta
        told += [
            f"Displacement (DISP) of {len(facts['active'])} species lowered Q by at most",
            f"{facts['q_drop_percent']:.3f} %.",
            _swaps(table),
        ]
    if (table := estimates.get("BSDISP.SWAPS")) is not None:
        facts = table.meta
        told += [
            f"In BS-DISP, with {joined(facts['active'])} displaced,",
            f"{facts['accepted']} of {facts['resamples']} resamples",
            f"were accepted, and Q fell by at most {facts['q_drop_percent']:.2f} %.",
            _swaps(table),
        ]
    return told


def _runs(context: Context, model: Model) -> list[str]:
    told = []
    for kind in "ENSEMBLE", "ROLLING":
        if (runs := model.stored(context, f"{kind}.RUNS")) is None:
            continue
        facts, judged = context.value(model.name(f"{kind}.F")).meta, model.stored(context, f"{kind}.CRITERIA")
        ranges = [
            f"{title[2:]} {low:g} to {high:g}" for title, (low, high) in zip(runs.cols[2:], facts["a_ranges"])
        ]
        accepted = runs.values[:, 1] if judged is None else judged.values[:, -1]
        told += [
            f"Rolling PMF used windows of {facts['window']:g} days, moved by {facts['shift']:g}, "
            f"with {facts['repeats']} runs each."
            if kind == "ROLLING"
            else f"An ensemble of {len(runs)} runs was made.",
            "Each run resampled the rows." if facts["resampled"] else "",
            f"The a-values were drawn at random: {joined(ranges)}." if ranges else "",
            f"The free factors were sorted by {judged.meta['sort']}."
            if judged and judged.meta["sort"]
            else "",
            f"The criteria were {joined(judged.cols[:-1])}." if judged and judged.shape[1] > 1 else "",
            f"{accepted.sum():.0f} of {len(runs)} runs were accepted.",
        ]
    return told
