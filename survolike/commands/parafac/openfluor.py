"""PARAFAC OPENFLUOR, and MATCH against a file or a folder of such models."""

from pathlib import Path
from typing import Any

import numpy as np

from survolike import monitor
from survolike.commands import Arguments, Context, Outcome, OutputFile, TextTable, Word, command
from survolike.commands.manyway.spectra import interpolated
from survolike.commands.models.method import METHODS
from survolike.commands.models.stored import Stored, load
from survolike.commands.parafac.settings import ModelOptions
from survolike.errors import InputError
from survolike.matrix import Matrix
from survolike.methods.manyway.fluorescence import Landscapes, corrections

DEFAULT_THRESHOLD = 0.95  # the congruence in both modes that counts as a match
BEST = 3  # matches shown for each component


def _spectra(model: Stored) -> tuple[Matrix, Matrix]:
    """Excitation and emission."""
    try:
        eem = Landscapes.of(model["DATA"])
    except InputError as error:
        hint = "Give the modes the titles emission and excitation with ARRAY, and fit again."
        raise InputError(error.message, hint) from None
    eem.grid()  # refuses labels that are no wavelengths
    return model.factors.loadings[eem.excitation], model.factors.loadings[eem.emission]


@command("PARAFAC OPENFLUOR <file>", options=ModelOptions, capitals=True)
def write_model(context: Context, args: Arguments, options: ModelOptions) -> Outcome:
    """Write the spectra of a fluorescence model in OpenFluor's text format. PARAFAC MATCH reads such files."""
    from survolike.files.spectra.openfluor import encode

    model = load(context, METHODS["PARAFAC"], options.model)
    (ex, em), X, known = _spectra(model), model["DATA"], model.record["settings"]
    name = args["file"] if Path(args["file"]).suffix else f"{args['file']}.txt"
    facts = {
        "name": Path(name).stem,
        "toolbox": "survolike",
        "unit": "RU" if "RAMAN" in corrections(X) else "",
        "nSample": str(X.values.size // (len(ex) * len(em))),
        "constraints": ", ".join(word for word in ("nonnegative", "unimodal", "orthogonal") if known[word]),
        "preprocess": ", ".join(corrections(X)).lower(),
    }
    lines = [f"Wrote {name}. Add your name, the instrument and the samples' origin before you submit it."]
    return Outcome(lines=lines, files=[OutputFile(name, encode(ex, em, facts))])


def _congruence(own: Matrix, other: Matrix) -> np.ndarray:
    """At those of the model's wavelengths that the other covers."""
    from survolike.methods.factors.assignment import correlations

    inside, values = interpolated(own, other)
    return np.abs(correlations(own.values[inside], values))


def match_files(model: Stored, path: Path, name: Word, options: Any) -> Outcome:
    """Each component beside the most similar components in all the files, by the lower of its two congruences."""
    from survolike.files.spectra.openfluor import spectra

    own, found, labels, count = _spectra(model), [], list[str](), 0
    for file in sorted(path.glob("*.[tT][xX][tT]")) if path.is_dir() else [path]:
        try:
            other = spectra(file)
            found.append(np.array([_congruence(a, b) for a, b in zip(own, other)]))
        except InputError as error:
            monitor.warn(f"{file.name} is left out: {error.message}.")
            continue
        labels += [f"{file.stem} {component}" for component in other[0].cols]
        count += 1
    if not found:
        raise InputError(f"{name} holds no OpenFluor model (.txt) that can be compared", at=name)
    both, least, rows = np.concatenate(found, axis=2), options.threshold or DEFAULT_THRESHOLD, []
    for f, component in enumerate(model.names):
        lower = both[:, f].min(axis=0)
        for place, k in enumerate(np.argsort(-lower, kind="stable")[:BEST]):
            if not place or lower[k] > least:
                rows.append(
                    [
                        component,
                        labels[k],
                        *(f"{x:.4f}" for x in both[:, f, k]),
                        "yes" if lower[k] > least else "no",
                    ]
                )
    lines: list[str | TextTable] = [
        TextTable(
            ["Component", "Best match", "Excitation", "Emission", f"Both above {least:g}"], rows, labels=2
        ),
        f"Models compared: {count}. Their spectra were interpolated to this model's wavelengths, where they overlap.",
    ]
    columns = [f"{component} {side}" for side in ("Ex", "Em") for component in model.names]
    return Outcome(
        lines=lines, values=model.tagged({"MATCH": Matrix(np.vstack(list(both)).T, labels, columns)})
    )
