"""The warning that species are in different units, so that their sums and ratios mean nothing."""

from survolike import monitor
from survolike.matrix import Matrix, units


def warn_of_mixed_units(X: Matrix, total: str | None) -> None:
    groups = units.grouped(units.of_columns(X), X.cols)
    warn_of_unit_groups(groups, total, prepared="rules" in X.meta.get("prepared", {}))


def warn_of_unit_groups(groups: dict[str, list[str]], total: str | None, *, prepared: bool = False) -> None:
    """With a total variable, a gas in ppb beside masses is usual, and no conversion could be advised."""
    pairs = [(a, b) for a in groups for b in groups if (units.shift(a, b) or 0) < 0]
    if len(groups) < 2 or (total and not pairs):
        return
    harm = (
        f"The contributions to {total} are right, and each species keeps its own unit in the profiles. "
        "But sums and ratios of species, as in % of the total and in constraints, ignore the units."
        if total
        else "The factors' masses and shares are wrong, because they add these numbers as they are."
    )
    if pairs:
        target = next((b for _, b in pairs if total in groups[b]), pairs[0][1])
        where = "your PMF PREPARE line" if prepared else "PMF PREPARE"
        advice = f"To get one unit, give CONVERT={units.typed(target)} to {where}, and fit its results."
    else:
        advice = "Name a total variable with TOTAL."
    monitor.warn(f"The species are in different units: {units.described(groups)}. {harm} {advice}")
