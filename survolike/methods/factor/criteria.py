"""The three measures of misfit, as functions of the unique variances alone (Joreskog 1977).

For given unique variances Psi, the best k factors are the leading eigenvectors of a matrix A, and the
misfit is a sum over its other eigenvalues x, the tail:

    ML    A = Psi^-1/2 R Psi^-1/2    x - log x - 1
    GLS   the same                   (1/x - 1)^2 / 2
    ULS   A = R - Psi                x^2 / 2

The parameters are log Psi. With W the eigenvectors and q a function of the eigenvalues that is zero
outside the tail, the gradient is sum_m q_m W_im^2. The Hessian is sum_mn K_mn W_im W_in W_jm W_jn, where
K holds divided differences of q. Within the tail K splits into products, so the exact Hessian costs
only a matrix product for each factor.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np


class Criterion(ABC):
    """The misfit `value` at one point, with its derivatives and the loadings that attain it."""

    title: ClassVar[str]
    neutral: ClassVar[float]  # the eigenvalue of a factor that explains nothing

    def __init__(self, R: np.ndarray, k: int, log_psi: np.ndarray) -> None:
        self.k, self.log_psi, self.psi = k, log_psi, np.exp(log_psi)
        roots, vectors = np.linalg.eigh(self._reduced(R))
        cut = len(R) - np.count_nonzero(roots[-k:] > self.neutral)
        self.tail, self.W = roots[:cut], vectors[:, :cut]
        self.head, self.V = roots[cut:][::-1], vectors[:, cut:][:, ::-1]
        self.value = float(self._terms().sum())

    @abstractmethod
    def _terms(self) -> np.ndarray:
        """Each tail eigenvalue's share of the misfit."""

    @abstractmethod
    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the Hessian in log Psi."""

    def _reduced(self, R: np.ndarray) -> np.ndarray:
        return R / np.sqrt(np.outer(self.psi, self.psi))

    def loadings(self) -> np.ndarray:
        """In canonical form. A factor for which nothing is left is zero."""
        return np.sqrt(self.psi)[:, None] * self._axes()

    def is_unique(self, free: np.ndarray) -> bool:
        """Whether the fit determines the `free` unique variances (Anderson and Rubin 1956)."""
        information = self._weighted(1.0)[np.ix_(free, free)] ** 2
        return bool(np.linalg.eigvalsh(information).min(initial=1.0) > 1e-12)

    def _axes(self) -> np.ndarray:
        axes = self.V * np.sqrt(self.head - self.neutral)
        return np.pad(axes, ((0, 0), (0, self.k - len(self.head))))

    def _weighted(self, weights: np.ndarray | float) -> np.ndarray:
        return (self.W * weights) @ self.W.T

    def _between(self, q: np.ndarray, *, relative: bool) -> np.ndarray:
        """The part of the Hessian that pairs the tail with the factors."""
        total = np.zeros((len(self.W), len(self.W)))
        for root, vector in zip(self.head, self.V.T):
            distance = np.maximum(root - self.tail, 1e-9)
            weights = q * (root + self.tail if relative else 2) / distance
            total += np.outer(vector, vector) * self._weighted(weights)
        return total


class MaximumLikelihood(Criterion):
    title, neutral = "Maximum Likelihood (ML)", 1.0

    def _terms(self) -> np.ndarray:
        return self.tail - 1 - np.log(np.maximum(self.tail, 1e-300))

    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        q = 1 - self.tail
        within = self._weighted(self.tail) * self._weighted(1.0)
        return self.W**2 @ q, within + self._between(q, relative=True)


class GeneralisedLeastSquares(Criterion):
    title, neutral = "Generalized Least Squares (GLS)", 1.0

    def _terms(self) -> np.ndarray:
        return (1 / self.tail - 1) ** 2 / 2

    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        g = 1 / self.tail
        q = g * (g - 1)
        within = self._weighted(q) * self._weighted(1.0) + self._weighted(g) ** 2
        return self.W**2 @ q, within + self._between(q, relative=True)


class UnweightedLeastSquares(Criterion):
    title, neutral = "Unweighted Least Squares (ULS)", 0.0

    def _reduced(self, R: np.ndarray) -> np.ndarray:
        return R - np.diag(self.psi)

    def _terms(self) -> np.ndarray:
        return self.tail**2 / 2

    def derivatives(self) -> tuple[np.ndarray, np.ndarray]:
        gradient = self.psi * (self.W**2 @ -self.tail)
        in_psi = self._weighted(1.0) ** 2 + self._between(-self.tail, relative=False)
        return gradient, np.outer(self.psi, self.psi) * in_psi + np.diag(gradient)

    def loadings(self) -> np.ndarray:
        return self._axes()


CRITERIA: dict[str, type[Criterion]] = {
    "ML": MaximumLikelihood,
    "ULS": UnweightedLeastSquares,
    "GLS": GeneralisedLeastSquares,
}
