"""Constraints in the form that the solver takes: bounds, pulls and linear rows."""

from dataclasses import dataclass, field

import numpy as np

from survolike.methods.pmf.problem import Problem


@dataclass
class Terms:
    """G is samples x factors and F factors x species. A row is an array like F, of coefficients."""

    g_lower: np.ndarray
    g_upper: np.ndarray
    f_lower: np.ndarray
    f_upper: np.ndarray
    pulls: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)  # weights and goals, like G
    soft: list[tuple[np.ndarray, float, float]] = field(default_factory=list)  # row, target, variance
    hard: list[tuple[np.ndarray, float, float]] = field(default_factory=list)  # row, lower, upper

    @classmethod
    def of(cls, problem: Problem) -> "Terms":
        (n, m), p = problem.X.shape, problem.p
        terms = cls(
            np.full((n, p), problem.g_min), np.full((n, p), np.inf), np.zeros((p, m)), np.full((p, m), np.inf)
        )
        for constraint in problem.constraints:
            constraint.add_to(terms, problem)
        return terms

    def penalty(self, G: np.ndarray, F: np.ndarray, weights: np.ndarray) -> float:
        """Q(aux): the sum of the soft terms."""
        pulled = sum(weights @ np.nansum(weight * (G - goal) ** 2, axis=1) for weight, goal in self.pulls)
        return float(pulled + sum(((row * F).sum() - to) ** 2 / variance for row, to, variance in self.soft))

    def row(self) -> np.ndarray:
        """A row of zeros to fill in."""
        return np.zeros_like(self.f_lower)
