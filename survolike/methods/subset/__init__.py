"""The most orthogonal subset of a set of vectors: Mustonen's #MAXDET."""

from survolike.methods.subset.index import orthogonality
from survolike.methods.subset.selection import Selection, maxdet

__all__ = ["Selection", "maxdet", "orthogonality"]
