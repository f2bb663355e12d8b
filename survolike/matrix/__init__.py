"""Labelled values and their algebra."""

from survolike.matrix.labels import numbered
from survolike.matrix.values import Array, Matrix, Table, Value, as_matrix, frozen

__all__ = ["Array", "Matrix", "Table", "Value", "as_matrix", "frozen", "numbered"]
