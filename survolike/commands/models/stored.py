"""A model in the workspace: storing it, reading it back, and noticing that it or its data have changed.

A model's values stand under its prefix, each marked as its own. Its record has the digests of its loadings
and copies (`digests`) and of the values that it was fitted to (`inputs`). A record without them is trusted.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from survolike import monitor
from survolike.commands import Context, Outcome, ownership
from survolike.commands.context import require_storable
from survolike.commands.models.method import METHODS, Loading, Method
from survolike.commands.models.wording import wrapped
from survolike.commands.registry import commands
from survolike.errors import InputError
from survolike.matrix import Array, Matrix, Value, notes
from survolike.matrix.groups import label_columns
from survolike.matrix.labels import Labels
from survolike.methods.manyway.normalised import normalised_mode, notes_for_scores

if TYPE_CHECKING:
    from survolike.methods.factors import FactorModel, Fitted


@dataclass(frozen=True)
class Stored:
    """A model in the workspace. `model["F"]` gives one of its parts.

    The shared commands pass a `Stored` to the functions of a `Method`.

    Attributes
    ----------
    method : Method
        The method that fitted the model.
    prefix : str
        The start of the names of its parts, such as "PMF" in PMF.F.
    lookup : callable
        Gives a stored value by its full name, or None.
    record : mapping
        The `meta` of the method's `anchor` part. It is empty if that part has been deleted or replaced.
    factors : FactorModel
        The labelled loadings.
    fitted : Fitted
        The model together with its data, from `Method.restore`.

    Examples
    --------
    >>> from survolike import Matrix
    >>> from survolike.commands.models import Stored
    >>> from survolike.commands.mcr.method import MCR
    >>> model = Stored(MCR, "DYES", {"DYES.C": Matrix([[1], [2]])}.get)
    >>> model.name("C"), model["C"].shape, model.find("S")
    ('DYES.C', (2, 1), None)
    """

    method: Method
    prefix: str
    lookup: Callable[[str], Value | None]

    def name(self, part: str) -> str:
        return f"{self.prefix}.{part}"

    def find(self, part: str) -> Any:
        """The value under a part's name, whoever stored it, or None."""
        return self.lookup(self.name(part))

    def own(self, part: str) -> Any:
        """One of the model's results, unless it is absent or the user has put another value in its place."""
        value = self.find(part)
        return value if value is not None and value.meta.get("part") == part else None

    def __getitem__(self, part: str) -> Any:
        if (value := self.find(part)) is None:
            raise InputError(
                f"{self.name(part)} has been deleted, and the model {self.prefix} needs it",
                "Fit the model again.",
            )
        return value

    @cached_property
    def record(self) -> Mapping[str, Any]:
        anchor = self.own(self.method.anchor)
        return anchor.meta if anchor is not None and anchor.meta.get("method") == self.method.name else {}

    @cached_property
    def layout(self) -> Sequence[Loading]:
        return self.method.layout(self.record)

    @cached_property
    def factors(self) -> "FactorModel":
        from survolike.methods.factors import FactorModel

        parts = [self[each.part] for each in self.layout]
        if not all(isinstance(part, Matrix) for part in parts):
            raise self.broken()
        loadings = [
            Matrix(part.values.T, part.cols, part.rows, meta={"row_title": part.meta.get("col_title")})
            if each.turned
            else part
            for each, part in zip(self.layout, parts)
        ]
        if len({loading.shape[1] for loading in loadings}) > 1:
            raise self.broken()
        if isinstance(data := self.find(self.method.copies[0]), Matrix) and data.rows == loadings[0].rows:
            loadings[0] = loadings[0].replace(meta={**loadings[0].meta, "labels": label_columns(data)})
        runs = {
            m: tuple(part.meta["runs"])
            for m, part in enumerate(parts)
            if isinstance(part.meta.get("runs"), list)
        }
        model = FactorModel(tuple(loadings), tuple(each.title for each in self.layout), runs)
        return self.method.emphasised(model, self.record)

    @cached_property
    def fitted(self) -> "Fitted":
        return self.method.restore(self)

    @property
    def names(self) -> Labels:
        return self.factors.names

    def broken(self) -> InputError:
        return InputError(
            f"the results under {self.prefix} were changed, and no longer belong together",
            "Fit the model again.",
        )

    def advice(self, verb: str) -> str:
        """A command as it must be typed for this model."""
        text = f"{self.method.name} {verb}"
        return text if self.prefix.upper() == self.method.name else f"{text} / MODEL={self.prefix}"

    def tagged(self, parts: Mapping[str, Value]) -> dict[str, Value]:
        return ownership.tagged(self.method.name, self.prefix, parts)

    def along(
        self, mode: int, values: np.ndarray, cols: Sequence[str] = (), rows: Any = slice(None)
    ) -> Matrix:
        """Values for some places of a mode, with by default a column for each component."""
        loading = self.factors.loadings[mode]
        meta = {
            **notes.of_rows(loading, rows),
            "row_title": loading.meta.get("row_title") or self.layout[mode].title,
        }
        meta.pop("prepared", None)
        meta.pop(notes.LOST_SCALING, None)
        labels = np.array(loading.rows, dtype=object)[rows]
        return Matrix(
            values, labels, cols or self.names, meta=meta if cols else meta | {"col_title": self.method.noun}
        )

    def like(self, mode: int, values: np.ndarray, rows: Any = slice(None)) -> Matrix:
        """Places x components, labelled and turned as that mode's loadings are stored."""
        matrix = self.along(mode, values, rows=rows)
        if not self.layout[mode].turned:
            return matrix
        meta = {"row_title": self.method.noun, "col_title": matrix.meta["row_title"]}
        return Matrix(values.T, matrix.cols, matrix.rows, meta=meta)

    def changed_parts(self) -> list[str]:
        """The names of the model's own values that are no longer as it stored them."""
        found = {part: self.find(part) for part in self.record.get("digests", {})}
        return [
            self.name(part)
            for part, value in found.items()
            if value is None or value.digest != self.record["digests"][part]
        ]

    def changed_data(self, context: Context) -> list[str]:
        """The names of the values that it was fitted to, and that now hold something else."""
        return [
            name
            for name, digest in self.record.get("inputs", {}).items()
            if (context.find(name) is not None or context.block("DATA", name))
            and as_data(context, name).digest != digest
        ]

    def check(self, context: Context, *, strict: bool = False) -> None:
        """Say if the parts were changed or the data have moved on."""
        method, again = (
            self.method.name,
            f"To fit the model again, run the {self.method.name} line that fitted it.",
        )
        for name in self.changed_parts():
            if strict:
                hint = f"{again} To rename {self.method.noun}s, use {method} NAME."
                raise InputError(f"{name} has changed since {method} stored it", hint)
            monitor.warn(
                f"{name} has changed since {method} stored it, so this is not the fitted model. {again}"
            )
        for name in self.changed_data(context):
            text = f"{name} has changed since the model {self.prefix} was fitted to it"
            if strict:
                raise InputError(text, again)
            monitor.warn(f"{text}, and these results are still for the old {name}. {again}")

    def owned(self, context: Context) -> Iterator[tuple[str, Value]]:
        """Every value of the model, by its part."""
        for name in context.names(self.name("*")):
            value = context.value(name)
            if (ownership.owner(name, value.meta) or "").casefold() == self.prefix.casefold():
                yield name[len(self.prefix) + 1 :], value


def as_data(context: Context, name: str) -> Matrix | Array:
    """A many-way array as it is, and anything else as a matrix."""
    value = context.find(name)
    is_array = isinstance(value, Array) and len(value.shape) > 2
    return context.value(name) if is_array else context.matrix(name)  # type: ignore[return-value]


def identify(context: Context, prefix: str, first: Method | None = None) -> Stored | None:
    """The model under a prefix, whatever its method. It is not checked."""
    for method in dict.fromkeys([*([first] if first else []), *METHODS.values()]):
        if (model := Stored(method, str(prefix), context.find)).record:
            return model
    return None


def holds_model(context: Context, prefix: str) -> bool:
    """Whether a line above has stored a model under this prefix."""
    found = (context.made(f"{prefix}.{method.signature}") for method in METHODS.values())
    return any(value is not None and "method" in value.meta for value in found)


def stored_models(context: Context) -> list[Stored]:
    """All models, in the order of their names."""
    prefixes = {
        name[: -len(method.signature) - 1]
        for method in METHODS.values()
        for name in context.names(f"*.{method.signature}")
    }
    return [model for prefix in sorted(prefixes, key=str.casefold) if (model := identify(context, prefix))]


def load(context: Context, method: Method, prefix: str, *, strict: bool | None = None) -> Stored:
    """A model of this method, checked. It is an error if there is none."""
    model = Stored(method, str(prefix), context.find)
    if model.record:
        model.check(context, strict=method.strict if strict is None else strict)
        return model
    remains = (model.own(each.part) for each in model.layout)
    if any(part is not None and part.meta.get("method") == method.name for part in remains):
        raise InputError(
            f"{model.name(method.anchor)} has changed since {method.name} stored it", "Fit the model again."
        )
    known = [each.prefix for each in stored_models(context) if each.method is method]
    hint = f"MODEL= chooses among: {', '.join(known)}" if known else f"Fit one first, as in {method.example}."
    if other := identify(context, prefix):
        hint = f"{prefix} is a model of {other.method.name}. {hint}"
    raise InputError(f"there is no {method.kind} under the name {prefix}", hint, at=prefix)


def claim(context: Context, method: Method, prefix: str) -> str:
    """The prefix for a new model. A warning says if it holds a model of another method."""
    require_storable(prefix)
    for other in METHODS.values():
        found = None if other is method else context.store.about_to_be_replaced(f"{prefix}.{other.signature}")
        if found is not None and found.meta.get("method") == other.name:
            monitor.warn(
                f"This replaces the {other.name} model {prefix}. To keep both, give MODEL= another name, "
                f"and fit the {other.name} model again."
            )
    return str(prefix)


def rank_of(context: Context, method: Method, data: str, word: str) -> int:
    """The rank that a fit asks for. A line such as MCR SCAN D is no fit, but a command that lacks something."""
    verb = next((c for c in commands() if c.name.split()[:2] == [method.name, data.upper()]), None)
    if verb and context.find(data) is None and not context.block("DATA", data):
        raise InputError(
            f"this line does not have the form of the command {verb.name}",
            f"Usage: {verb.usages[0].text}",
            at=word,
        )
    return context.integer(word, f"the number of {method.noun}s", 1)


def refuse_own_data(prefix: str, name: str) -> InputError:
    hint = "Choose another prefix with MODEL=, or copy the data to another name first."
    return InputError(f"a new model {prefix} would delete {name}, its own data", hint, at=name)


def sealed(method: Method, prefix: str, values: Mapping[str, Value], **record: Any) -> dict[str, Value]:
    """A model's values, with the digests of its loadings and copies, and anything else, in its record."""
    model = Stored(method, prefix, values.get)
    parts = [*(each.part for each in model.layout), *method.copies]
    digests = {part: model[part].digest for part in parts if model.find(part) is not None}
    anchor = model[method.anchor]
    return {
        **values,
        model.name(method.anchor): anchor.replace(meta={**anchor.meta, "digests": digests, **record}),
    }


def storing(
    method: Method,
    prefix: str,
    parts: Mapping[str, Value],
    data: Mapping[str, Value],
    lines: Sequence[Any] = (),
    given: Mapping[str, Value] | None = None,
) -> Outcome:
    """The outcome of a fit. It drops what the model under this prefix owned, and nothing else.

    `data` has the values that were fitted by the user's names for them, and `given` any others that the fit
    rests on, such as known spectra.
    """
    inputs = {str(name): value.digest for name, value in {**(given or {}), **data}.items()}
    values = ownership.tagged(method.name, prefix, parts)
    folded = {name.casefold(): value for name, value in values.items()}
    for name, value in {**(given or {}), **data}.items():
        new = folded.get(name.casefold())
        if (
            new.digest != value.digest
            if new is not None
            else ownership.is_dropped(f"{prefix}.*", name, value.meta)
        ):
            if name in data:
                raise refuse_own_data(prefix, name)
            del inputs[name]  # a result of the model that this one follows, such as its spectra
    values |= (scores := _scores_with_scaling(Stored(method, prefix, values.get), list(data.values())))
    lines = [*lines, *(line for name, M in scores.items() for line in normalised_remark(method, name, M))]
    values = sealed(method, prefix, values, inputs=inputs)
    return Outcome(lines=lines, values=values, deletions=[ownership.results_of(prefix)])


def _scores_with_scaling(model: Stored, data: Sequence[Any]) -> dict[str, Value]:
    """The scores, with the notes on how their samples were scaled. Nothing if the data were not scaled."""
    runs = data[:1] if len(model.method.data) > 1 else data
    if not any(X.meta.keys() & {"sizes", "scalings", notes.LOST_SCALING} for X in runs):
        return {}
    mode = (normalised_mode(runs[0]) or 0) if model.method.many_way else 0
    scores = model[part := model.layout[mode].part]
    return {
        model.name(part): scores.replace(meta={**scores.meta, **notes_for_scores(runs, scores.rows, mode)})
    }


def normalised_remark(method: Method, name: str, scores: Value) -> list[str]:
    if "sizes" not in scores.meta:
        return []
    return wrapped(
        f"{name} has the scores of normalised samples, which are not proportional to the amounts.",
        "CALIBRATE and Fmax undo the scaling." if method.many_way else "CALIBRATE undoes the scaling.",
    )


def with_values(model: Stored, values: Mapping[str, Value]) -> Stored:
    """The model as it will be once these values are stored."""
    return replace(model, lookup=lambda name: values[name] if name in values else model.lookup(name))
