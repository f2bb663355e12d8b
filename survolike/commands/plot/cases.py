"""The cases and variables that a picture shows."""

from collections.abc import Sequence
from dataclasses import dataclass

from survolike.commands import Context
from survolike.matrix import Matrix, Table


@dataclass(frozen=True, kw_only=True)
class SelectionOptions:
    pass


def chosen_cases(context: Context, name: str, variables: Sequence[str]) -> Table:
    return context.table(name)


def chosen_matrix(context: Context, name: str) -> Matrix:
    return context.matrix(name)
