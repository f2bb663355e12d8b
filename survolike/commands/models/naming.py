"""NAME and COPY."""

from collections.abc import Sequence
from typing import Any

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, Word, ownership
from survolike.commands.context import require_storable
from survolike.commands.models.method import Method
from survolike.commands.models.stored import Stored, claim, load, with_values
from survolike.commands.models.wording import counted, typed_words
from survolike.errors import InputError
from survolike.matrix import Array, Table, Value
from survolike.matrix.labels import place


def name_components(method: Method, context: Context, args: Arguments, options: Any) -> Outcome:
    """Name the {noun}s, in every result that the model has or will have.

    Give all names in order, or some as {noun}=name. In place of a {noun}'s number or present name, a
    label of the profiles (a species, a wavelength) stands for the {noun} that is highest there.

        {name} NAME Soil,Traffic,"Wood smoke"
        {name} NAME 1=Soil,Levoglucosan="Wood smoke"
    """
    model = load(context, method, options.model)
    items = [word.items("=") for word in typed_words(args.typed("names"))]
    values = renamed(context, model, _new_names(model, items))
    return Outcome(lines=method.describe(with_values(model, values)), values=values)


def _new_names(model: Stored, items: list[list[Word]]) -> list[str]:
    names, noun = list(model.names), model.method.noun
    if all(len(item) == 1 for item in items):
        if len(items) != len(names):
            hint = "To name only some, write 1=Soil. A name with blanks needs quotes."
            raise InputError(
                f"there are {len(names)} {noun}s but {counted(len(items), 'name')}", hint, at=items[-1][0]
            )
        return [item[0] for item in items]
    named: dict[int, str] = {}
    for item in items:
        if len(item) != 2:
            raise InputError(f"write each name as {noun}=name, or all of them in order", at=item[0])
        k = _component_meant(model, *item)
        if k in named:
            raise InputError(
                f"both {named[k]} and {item[1]} would name {model.names[k]}",
                f"Give each {noun} once; its number is the surest way.",
                at=item[0],
            )
        named[k] = names[k] = item[1]
    return names


def _component_meant(model: Stored, text: Word, new_name: str) -> int:
    """A line that is activated again means the same components, though their old names are gone."""
    modes = [loading for loading in model.factors.loadings[1:] if text in loading.rows]
    in_range = text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(model.names)
    if modes and (text.quoted or not in_range):
        highest = [int(profiles.values[profiles.row_index(text)].argmax()) for profiles in modes]
        if len(set(highest)) > 1:
            titles = [profiles.meta.get("row_title") or "another mode" for profiles in modes]
            readings = ", and ".join(f"number {k + 1} along {title}" for k, title in zip(highest, titles))
            monitor.warn(
                f"The {model.method.noun} that is highest at {text} is {readings}. Number {highest[0] + 1} was "
                f"named {new_name}. To be sure, give the number, as in {highest[-1] + 1}={new_name}."
            )
        return highest[0]
    if not in_range and text not in model.names and new_name in model.names:
        return model.names.index(new_name)
    return place(model.names, text, model.method.noun, f"the model {model.prefix}")


def renamed(context: Context, model: Stored, names: Sequence[str]) -> dict[str, Value]:
    """The model's values with these names. Those that were as the model stored them still count so."""
    method = model.method
    for name in names:
        if not name.strip() or name.isdecimal() or name == "*":
            raise InputError(
                f'"{name}" cannot be the name of a {method.noun}', "A name needs a letter.", at=name
            )
        if names.count(name) > 1:
            raise InputError(
                f"two {method.noun}s cannot both be named {name}", "Give each its own name.", at=name
            )
    new, old = dict(zip(model.names, map(str, names))), dict(model.owned(context))
    old |= {each.part: model[each.part] for each in model.layout}
    parts = {
        part: _relabelled(value, new, method.noun) for part, value in old.items() if part not in method.copies
    }
    if digests := model.record.get("digests"):
        same = {part: parts[part].digest for part in parts if old[part].digest == digests.get(part)}
        parts[method.anchor] = parts[method.anchor].replace(
            meta={**model.record, "digests": {**digests, **same}}
        )
    return {model.name(part): value for part, value in parts.items() if part not in ownership.LASTING}


def _step_labels(steps: Sequence[Sequence[int | None]], names: Sequence[str]) -> list[str]:
    """Labels such as A->B for steps from one component to another. None is a product that gives no signal."""
    return ["->".join("" if k is None else names[k] for k in step) for step in steps]


def _relabelled(value: Value, new: dict[str, str], noun: str) -> Value:
    def axis(labels: Any, title: Any) -> Any:
        for mark in "|_":  # as in hour|C1
            if str(title).endswith(mark + noun):
                pieces = (label.partition(mark) for label in labels)
                return [first + mark + new.get(name, name) for first, _, name in pieces]
        of_components = title == noun or (
            title not in ("species", "profile") and tuple(labels[: len(new)]) == tuple(new)
        )
        return [new.get(label, label) for label in labels] if of_components else labels

    if isinstance(value, Array):
        return value.replace(labels=map(axis, value.labels, value.modes))
    if isinstance(value, Table):
        whole = set(new) <= set(value.columns)
        columns = {
            new.get(title, title) if whole else title: axis(cells, noun) if title.lower() == noun else cells
            for title, cells in value.columns.items()
        }
        return value.replace(columns=columns)
    if len(steps := value.meta.get("steps", ())) == len(value) and value.meta.get("row_title") == "step":
        return value.replace(rows=_step_labels(steps, list(new.values())))
    return value.replace(
        rows=axis(value.rows, value.meta.get("row_title")), cols=axis(value.cols, value.meta.get("col_title"))
    )


def copy_model(method: Method, context: Context, args: Arguments, options: Any) -> Outcome:
    """Copy a model and all its results to another prefix, so that later fits do not replace it."""
    model, prefix = load(context, method, options.model), require_storable(args["name"])
    if prefix.casefold() == model.prefix.casefold():
        raise InputError(f"a copy of {model.prefix} needs another name", at=args["name"])
    values: dict[str, Value] = {}
    for part, value in (
        dict(model.owned(context)) | {each.part: model[each.part] for each in model.layout}
    ).items():
        meta = {**value.meta, "method": method.name, "model": prefix, "part": value.meta.get("part", part)}
        values[f"{prefix}.{part}"] = value.replace(name=f"{prefix}.{part}", meta=meta)
    for name in model.record.get("inputs", ()):
        data = context.find(name)
        dropped = data is not None and ownership.is_dropped(f"{prefix}.*", name, data.meta)
        if dropped or name.casefold() in map(str.casefold, values):
            raise InputError(
                f"a copy named {prefix} would delete {name}, the model's data",
                "Choose another name for the copy.",
                at=args["name"],
            )
    claim(context, method, prefix)
    lines = [f"Copied {model.prefix} to {prefix}; MODEL={prefix} chooses the copy."]
    return Outcome(lines=lines, values=values, deletions=[ownership.results_of(prefix)])
