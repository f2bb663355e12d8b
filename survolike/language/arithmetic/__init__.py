"""Editorial arithmetic. One evaluator serves `expr=`, specifications, TRANSFORM, VAR and conditions."""

from survolike.language.arithmetic.calculator import Calculator
from survolike.language.arithmetic.numbers import format_number

__all__ = ["Calculator", "format_number"]
