"""Matrix expressions: the evaluator, and the functions that it knows."""

from survolike.language.mat import building, linear, selecting, summaries  # noqa: F401  (they declare the functions)
from survolike.language.mat.evaluator import Evaluator
from survolike.language.mat.table import FUNCTIONS

__all__ = ["FUNCTIONS", "Evaluator"]
