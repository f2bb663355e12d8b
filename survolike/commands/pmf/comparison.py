"""Models beside one another, and intervals beside a known truth."""

import numpy as np

from survolike.commands import Arguments, Context, Outcome, TextTable, command
from survolike.commands.pmf.estimates import KINDS, Estimates, load_estimates
from survolike.commands.pmf.factors import Comparison, known_profiles
from survolike.commands.pmf.model import ModelOptions, by_name, load_model
from survolike.commands.pmf.wording import fixed
from survolike.matrix import Matrix

DECIMALS = {
    "factors": 0,
    "Q(robust)": 1,
    "Q(true)/Qexp": 3,
    "DISP drop in Q": 2,
    "DISP factors that swap": 0,
    "BS least mapped %": 0,
    "BS-DISP rejected": 0,
    "BS-DISP resamples": 0,
    "BS-DISP drop in Q": 2,
    "BS-DISP factors that swap": 0,
}


@command("PMF COMPARE <models...> TO <name>", "PMF COMPARE <models...>")
def compare(context: Context, args: Arguments) -> Outcome:
    """The fit and the diagnostics of BS, DISP and BS-DISP for several models, side by side.

    Swaps are those at the lowest level. With TO, the table is stored too.

        PMF COMPARE PMF,CON,SCAN.P8
    """
    models = [load_model(context, prefix) for prefix in args.words("models")]
    table = np.transpose([_diagnostics(Estimates(model, context.find)) for model in models])
    stored = Matrix(table, DECIMALS, [model.prefix for model in models], meta={"col_title": "model"})
    rows = [
        [title, *(fixed(x, decimals) for x in row)]
        for (title, decimals), row in zip(DECIMALS.items(), table)
        if not np.isnan(row).all()
    ]
    values = {str(args["name"]): stored} if "name" in args else {}
    return Outcome(lines=[TextTable(["Model", *stored.cols], rows)], values=values)


def _diagnostics(estimates: Estimates) -> list[float]:
    s = estimates.model.settings
    row = [
        len(estimates.model.factors),
        s["q_robust"],
        s["q_true"] / s["q_expected"] if s["q_expected"] > 0 else np.nan,
    ]
    row += [np.nan] * (len(DECIMALS) - len(row))
    if (swaps := estimates.get("DISP.SWAPS")) is not None:
        row[3:5] = swaps.meta["q_drop"], np.count_nonzero(swaps.values[0])
    if (mapping := estimates.get("BS.MAP")) is not None:
        row[5] = min(mapping.meta["mapped_percent"])
    if (swaps := estimates.get("BSDISP.SWAPS")) is not None:
        facts = swaps.meta
        row[6:] = (
            sum(facts["rejected"].values()),
            facts["resamples"],
            facts["q_drop"],
            np.count_nonzero(swaps.values[0]),
        )
    return row


@command("PMF COVERAGE <profiles>", options=ModelOptions)
def coverage(context: Context, args: Arguments, options: ModelOptions) -> Outcome:
    """How many of the true profiles' elements lie in the intervals of each method, for simulated data.

    As in Table 3 of Paatero et al. (2014): the % covered, and the median and mean of each interval's length
    over its midpoint. Each true source is matched to the factor most like it. Stores PMF.COVERAGE.
    """
    estimates = load_estimates(context, options.model)
    model = estimates.model
    pairs = Comparison.of(model, known_profiles(context, model, args["profiles"]))
    factors = np.flatnonzero(pairs.targets >= 0)
    truth = pairs.other[pairs.targets[factors]]
    rows = []
    for kind in estimates.kinds:
        lower, upper = (end[factors][~np.isnan(truth)] for end in estimates.ends(kind))
        true = truth[~np.isnan(truth)]
        ratios = (2 * (upper - lower) / np.where(upper > 0, upper + lower, np.nan))[upper > 0]
        lengths = [np.median(ratios), ratios.mean()] if ratios.size else [np.nan, np.nan]
        rows.append([100 * np.mean((lower <= true) & (true <= upper)), *lengths])
    titles = "covered %", "median ratio", "mean ratio"
    stored = model.matrix("COVERAGE", rows, [KINDS[kind] for kind in estimates.kinds], titles, "method")
    cells = [
        [estimates.title(kind), fixed(row[0], 0), fixed(row[1], 2), fixed(row[2], 2)]
        for kind, row in zip(estimates.kinds, rows)
    ]
    return Outcome(lines=[TextTable(["Method", *titles], cells)], values=by_name(stored))
