"""MCR PREDICT: where the runs of the new rows begin and end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

from survolike import monitor
from survolike.commands import Context, option
from survolike.commands.mcr.fitting import block_lengths
from survolike.commands.models import Stored
from survolike.commands.models.starts import on_own_line
from survolike.errors import listing
from survolike.matrix import Array, Matrix
from survolike.matrix.labels import Labels, unless_numbered
from survolike.methods.manyway.runs import split_labels

if TYPE_CHECKING:
    from survolike.methods.factors import Prediction


@dataclass(frozen=True, kw_only=True)
class PredictOptions:
    blocks: tuple[int, ...] | None = option(
        None,
        "For new runs stacked in one matrix: the number of rows in each run, or one number if all are equal.",
        low=1,
    )


def predicted(
    context: Context, model: Stored, D: Matrix | Array, given: Sequence[int] | None
) -> "Prediction":
    """The prediction for D, in the runs that BLOCKS gives or that its row labels show."""
    asked = bool(given) and on_own_line(context, "BLOCKS")
    if isinstance(D, Array):
        if asked:
            monitor.warn(f"BLOCKS had no effect, because {D.name} is in runs already.")
        return model.fitted.predict(D)
    blocks = block_lengths(given, len(D))
    if blocks and (asked or sum(blocks) == len(D)):  # the field's BLOCKS may be meant for the fit alone
        return model.fitted.predict(D, blocks=blocks)
    own = model.record["blocks"][0] or []
    if len(own) < 2 or not _depends_on_runs(model):
        return model.fitted.predict(D)
    blocks = _evident_runs(D.rows, model["C"].rows, own)
    if blocks is None and len(D) > max(own) and len(D) >= 2 * min(own):
        monitor.warn(
            f"The {len(D)} rows of {D.name} are taken as one run, but the model's runs have {_sizes(own)} rows. "
            f"If they are several runs, give their lengths, as in BLOCKS={own[0]}. If not, add BLOCKS={len(D)}."
        )
    found = model.fitted.predict(D, blocks=blocks)
    if blocks is None or len(blocks) == 1:
        return found
    remark = f"{D.name} is taken as {len(blocks)} runs of {_sizes(blocks)} rows, like the model's data"
    return replace(found, remarks=(remark, *found.remarks))


def _sizes(lengths: Sequence[int]) -> str:
    return listing([str(length) for length in dict.fromkeys(lengths)])


def _depends_on_runs(model: Stored) -> bool:
    statement, amounts = model.record["statement"], model.find("CORRELATE")
    by_run = statement.get("correlate") and amounts is not None and len(amounts) != len(model["C"])
    return bool(by_run) or any(statement.get(word) for word in ("unimodal", "rising", "falling", "cpeak"))


def _evident_runs(rows: Labels, own: Labels, lengths: Sequence[int]) -> list[int] | None:
    """The lengths of the runs, if the rows have the model's labels, labels such as run/time, or its times."""
    if rows == own:
        return list(lengths)
    times = split_labels(own, lengths)[1]
    if not unless_numbered(own):
        return None
    if times[0] != own[: lengths[0]] and all("/" in label for label in rows):
        return [len(list(run)) for _, run in groupby(label.rpartition("/")[0] for label in rows)]
    repeated = (each for each in times if each * (len(rows) // len(each)) == rows)
    return next(([len(each)] * (len(rows) // len(each)) for each in repeated), None)
