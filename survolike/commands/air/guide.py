"""What the browser offers for records in time and for the wind."""

from collections.abc import Iterator, Sequence

from survolike.commands.guidance import Offer, Statement, Study, next_steps, picks, task
from survolike.commands.guide import columns_of
from survolike.matrix import Matrix
from survolike.methods.air import observations, weather

task("Wind: where it comes from, polar plots, roses", "CPF", "CBPF", "POLAR", "ROSE")
task("Time: join records, hourly or daily means", "JOIN", "AVERAGE")
task("Chemical mass balance with known source profiles", "CMB")


@next_steps("READ")
def winds(study: Study, read: Statement) -> Iterator[Offer]:
    W = study.find(name := read.argument("name"))
    if not isinstance(W, Matrix) or len(weather.columns_of(W, weather.SPEED)) != 1:
        return
    if len(weather.columns_of(W, weather.DIRECTION) or observations.direction_labels(W)) == 1:
        yield Offer("Wind rose", study.at_end(f"ROSE {name}"))
        if study.find("PMF.G") is not None:
            yield Offer(
                "Directions of the sources (CPF)", study.at_end("PMF MASS", f"CPF PMF.MASS / WEATHER={name}")
            )


@picks("*", "WEATHER", "TRACERS", "ANCHORS")
def records(study: Study, here: Statement) -> Sequence[str]:
    return study.stored


@picks("AVERAGE", "BY")
def periods(study: Study, here: Statement) -> list[str]:
    return ["HOUR", "DAY", "MONTH", *study.stored]


@picks("*", "DIRECTION", "SPEED", labels=True)
def wind_columns(study: Study, here: Statement) -> Sequence[str]:
    W = study.find(here.specification("WEATHER") or here.argument("data") or here.argument("matrix"))
    return [*columns_of(W), *(observations.direction_labels(W) if isinstance(W, Matrix) else ())]


def data_columns(study: Study, here: Statement) -> Sequence[str]:
    return columns_of(study.find(here.argument("data")))


for _word in "CPF", "CBPF", "POLAR", "ROSE":
    picks(_word, "<columns...>", labels=True)(data_columns)
