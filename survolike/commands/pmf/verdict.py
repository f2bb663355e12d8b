"""Whether a solution is well defined, judged by its fit, its intervals, its swaps and its contributions."""

import numpy as np

from survolike.commands.models.wording import joined, number
from survolike.commands.pmf import gaps
from survolike.commands.pmf.estimates import KINDS, Estimates
from survolike.commands.pmf.model import Model
from survolike.matrix.groups import label_columns, row_groups, times

ENOUGH = 80  # % of resamples in which a factor must be found, and that BS-DISP must accept
POOR_FIT = 2.0  # Q(robust)/Qexp above this, or below its inverse, does not agree with the uncertainties
NEEDED = 1.25  # the last factor must lower the loss by this many times what it could in pure noise
NEGATIVE = -0.02  # a group's mean contribution, where all samples have mean 1
GROUP = 10  # the fewest samples whose mean is judged
UNDETERMINED = 5  # % of a factor's mass in undetermined samples, above which the solution is in doubt
FEWER = "Try one factor fewer, more samples, or constraints from what is known of these sources."


def verdict(estimates: Estimates) -> list[str]:
    """The sentences of the verdict: the judgement, its grounds, and what was not looked at."""
    model, kinds = estimates.model, estimates.kinds
    grave = [*_poor_fit(model), *_wide_intervals(estimates), *_negative_means(model)]
    slight = _doubts(estimates)
    if unknown := gaps.undetermined(model):
        told = [*(gaps.sentence(model, one) for one in unknown), gaps.REMEDY]
        (grave if unknown[0].share > UNDETERMINED else slight).extend(told)
    lacking = [name for kind, name in KINDS.items() if kind not in kinds]
    caveat = f"Not run: {joined(lacking)}; a study should use all three, or say why not." if lacking else ""
    if fault := _reason_not_to_report(estimates):
        return [f"Verdict: {fault}", *grave, *slight, caveat]
    if "DISP" not in kinds:
        opening = (
            f"Verdict: none yet. Run {model.advice('PMF DISP')}, which tells how far the factors can rotate."
        )
    elif grave:
        opening = "Verdict: the solution is in doubt."
    else:
        opening = "Verdict: the solution is well defined" + (", with doubts." if slight else ".")
    return [opening, *grave, *slight, _checks_made(estimates), caveat]


def _can_drop_a_factor(model: Model) -> bool:
    """Constraints speak of particular factors, so a model that has any cannot be fitted with fewer."""
    return len(model.factors) > 1 and not model.settings["constraints"] and model.settings["q_expected"] > 0


def _checks_made(estimates: Estimates) -> str:
    model, checks = estimates.model, ["Q/Qexp"]
    if _can_drop_a_factor(model):
        checks.append("the need for the last factor")
    if groupings := _groupings(model):
        checks.append(f"the sign of the mean contributions by {joined(by.lower() for by in groupings)}")
    if np.isnan(model.X.values).any():
        checks.append("the contributions in samples with missing values")
    if "BS" in estimates.kinds:
        checks.append("the mapping of BS")
    if "BSDISP" in estimates.kinds:
        checks.append("the resamples that BS-DISP accepted")
    if "DISP" in estimates.kinds:
        active, strong = (~estimates.passive("DISP")).sum(), len(model.strong)
        partly = f" (it displaced only {active} of the {strong} strong species)" if active < strong else ""
        levels = joined(estimates["DISP.SWAPS"].rows)
        checks.append(f"in DISP{partly} the drop in Q, the widths, and the swaps at dQmax {levels}")
    return f"Checked: {'; '.join(checks)}."


def _reason_not_to_report(estimates: Estimates) -> str:
    """What makes the intervals unfit to report, if anything does."""
    from survolike.methods.pmf.scanning import gain_over_noise

    model, disp, both = estimates.model, estimates.get("DISP.SWAPS"), estimates.get("BSDISP.SWAPS")
    if not model.settings["converged"]:
        return "not to be reported, as the base solution did not converge. Try fewer factors."
    if (disp is not None and disp.meta["invalid"]) or (both is not None and both.meta["void"]):
        return (
            "not to be reported, as the base solution is not the lowest minimum. "
            f"Run PMF DISP and then {model.advice('PMF USE DISP')} to select the better solution, "
            "or fit with more RUNS."
        )
    if disp is not None and disp.values[0].any():
        names = joined(name for name, count in zip(model.factors, disp.values[0]) if count)
        return (
            f"the solution is not well defined. {names} swap at dQmax {disp.rows[0]}, so the data cannot "
            f"tell them apart, and their intervals must not be quoted. {FEWER}"
        )
    if _can_drop_a_factor(model) and gain_over_noise(model.fit) < NEEDED:
        return (
            "the solution is not well defined. The last factor lowers Q little more than it would in pure "
            "noise, so the data do not show this many sources. Try one factor fewer."
        )
    return ""


def _ratio(model: Model) -> float:
    expected = model.settings["q_expected"]
    return model.settings["q_robust"] / expected if expected > 0 else np.nan


def _poor_fit(model: Model) -> list[str]:
    if np.isnan(ratio := _ratio(model)):
        return [
            "The model has more unknowns than there are values of strong species, so the fit cannot be judged."
        ]
    if ratio <= POOR_FIT:
        return []
    return [
        f"Q(robust) is {ratio:.1f} times Qexp: a source is missing from the model, or the uncertainties are too small. "
        "In both cases the intervals of DISP are too short."
    ]


def _wide_intervals(estimates: Estimates) -> list[str]:
    """A factor is undetermined if every displaced species has an interval that is longer than its value."""
    if "DISP" not in estimates.kinds or (passive := estimates.passive("DISP")).sum() > len(passive) / 2:
        return []
    model, (lower, upper) = estimates.model, estimates.ends("DISP")
    known = (upper - lower < model.F.values)[:, ~passive].any(axis=1)
    if known.all():
        return []
    names = joined(name for name, is_known in zip(model.factors, known) if not is_known)
    return [f"In {names}, every species has an interval that is longer than its value. {FEWER}"]


def _groupings(model: Model) -> list[str]:
    columns = [
        title for title, texts in label_columns(model.X).items() if 1 < len(set(texts)) <= len(texts) / GROUP
    ]
    return columns if times(model.samples) is None else ["SEASON", *columns]


def _negative_means(model: Model) -> list[str]:
    found, fitted = [], ~np.isnan(model.G.values[:, 0])
    for by in _groupings(model):
        for group, rows in row_groups(model.X, by).items():
            if len(rows := rows[fitted[rows]]) >= GROUP:
                means, masses = model.G.values[rows].mean(axis=0), model.masses[rows].mean(axis=0)
                found += [
                    f"{model.factors[k]} in {group} ({number(masses[k], 3)})"
                    for k in np.flatnonzero(means < NEGATIVE)
                ]
    if not found:
        return []
    return [f"The mean mass is negative for {joined(found)}, which no source can give. Try GMIN=0."]


def _doubts(estimates: Estimates) -> list[str]:
    model, doubts = estimates.model, []
    if (ratio := _ratio(model)) < 1 / POOR_FIT:
        doubts.append(
            f"Q(robust) is only {ratio:.2f} times Qexp: the uncertainties seem too large, "
            "and then the intervals of DISP are too long."
        )
    if (mapping := estimates.get("BS.MAP")) is not None:
        shares = zip(model.factors, mapping.meta["mapped_percent"])
        if rare := [f"{name} ({share:.0f} %)" for name, share in shares if share < ENOUGH]:
            doubts.append(
                f"BS maps {joined(rare)} in under {ENOUGH} % of the resamples: "
                "there may be too many factors, or a factor may depend on a few samples."
            )
    if (both := estimates.get("BSDISP.SWAPS")) is not None and not both.meta["void"]:
        accepted, resamples = both.meta["accepted"], both.meta["resamples"]
        names = [name for name, counts in zip(model.factors, both.values.T) if counts.any()]
        if 100 * accepted < ENOUGH * resamples:
            swaps = f" ({joined(names)} swap there)" if names else ""
            doubts.append(
                f"BS-DISP accepted only {accepted} of {resamples} resamples{swaps}, "
                "so its intervals are likely too short."
            )
    if (disp := estimates.get("DISP.SWAPS")) is None:
        return doubts
    if disp.values.any() and not disp.values[0].any():
        level = disp.rows[disp.values.any(axis=1).argmax()]
        names = [name for name, counts in zip(model.factors, disp.values.T) if counts.any()]
        swapped = f"{joined(names)} swap" if len(names) > 1 else f"{names[0]} swaps with another factor"
        doubts.append(f"{swapped} from dQmax {level} on, so the data barely tell these factors apart.")
    if estimates.open_ends("DISP").any():
        doubts.append(
            f"Some DISP interval ends at dQmax {disp.rows[0]} did not converge; {model.name('DISP.OPEN')} marks them."
        )
    return doubts
