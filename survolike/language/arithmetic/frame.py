"""The names in force at one point of an evaluation, for the cases that have reached that point."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


@dataclass(frozen=True, slots=True)
class Frame:
    """`columns` hold a value for every case; `cases` are those in hand, or None for plain numbers.

    `counters` (of for and integral) are seen by definitions too, a function's `parameters` only by its body.
    `known` holds the definitions already computed, so that each has one value for each case.
    """

    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    cases: np.ndarray | None = None
    counters: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    known: dict[str, Any] = field(default_factory=dict)

    def binds(self, name: str) -> bool:
        return name in self.parameters or name in self.counters or name in self.columns

    def __getitem__(self, name: str) -> Any:
        for names in self.parameters, self.counters:
            if name in names:
                return names[name]
        return self.columns[name][self.cases]

    def only(self, chosen: np.ndarray) -> "Frame":
        """The frame of some of the cases."""

        def cut(names: Mapping[str, Any]) -> dict[str, Any]:
            return {name: value[chosen] if np.ndim(value) else value for name, value in names.items()}

        assert self.cases is not None
        return Frame(
            self.columns, self.cases[chosen], cut(self.counters), cut(self.parameters), cut(self.known)
        )

    def counting(self, name: str, value: Any) -> "Frame":
        parameters = {other: x for other, x in self.parameters.items() if other != name}
        return replace(self, counters={**self.counters, name: value}, parameters=parameters, known={})
