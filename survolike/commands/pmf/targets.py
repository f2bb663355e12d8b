"""How near a constraint came to its target."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from survolike.commands.models.wording import number
from survolike.commands.pmf.model import Model

MET = "met"
_CLOSE = 5e-4  # the relative miss up to which a target is met


def achieved(rule: Mapping[str, Any], model: Model) -> str:
    """MET, or the target of a pull or an equation and the value reached. Other rules give no text."""
    part, F = rule["parts"][0], model.F.values
    if part["kind"] == "Equation":
        return _equation(part, F)
    if part["kind"] == "ProfilePull":
        values, word = F[part["factor"], [part["species"]]], "reached"
    elif part["kind"] == "ContributionPull":
        values = model.G.values[list(part["samples"]), part["factor"]]
        word = "reached" if len(values) == 1 else "reached a mean of"
    else:
        return ""
    reached = f"{word} {number(np.nanmean(values))}"
    if rule["text"].endswith((" UP", " DOWN")):
        return reached
    close = np.nanmax(np.abs(values - part["to"])) <= _CLOSE * abs(part["to"])
    return MET if close else f"target {number(part['to'])}, {reached}"


def _equation(part: Mapping[str, Any], F: np.ndarray) -> str:
    """Two elements with no constant are told as their ratio, and a sum against a constant as that sum."""
    coefficients = np.array([c for c, _, _ in part["terms"]])
    elements = np.array([F[k, j] for _, k, j in part["terms"]])
    terms, value = coefficients * elements, part["value"]
    miss = abs(terms.sum() - value)
    if miss <= _CLOSE * (np.abs(terms).sum() + abs(value) + miss) / 2:
        return MET
    if len(terms) == 2 and not value and coefficients[0]:
        ratio = number(elements[0] / elements[1]) if elements[1] else "infinity"
        return f"target {number(-coefficients[1] / coefficients[0] + 0.0)}, reached {ratio}"
    if value:
        sign = 1 if (coefficients > 0).any() else -1
        return f"target {number(sign * value)}, reached {number(sign * terms.sum())}"
    left, right = terms[coefficients > 0].sum(), -terms[coefficients < 0].sum()
    return f"target {number(right + 0.0)}, reached {number(left)}"
