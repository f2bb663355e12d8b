"""HELP: what the declarations say about a command, a function or a specification."""

import textwrap
from collections.abc import Iterator

from survolike.commands import Arguments, Outcome, command
from survolike.commands.options import Specification
from survolike.commands.registry import Command, commands
from survolike.errors import InputError, did_you_mean
from survolike.language import mat
from survolike.language.arithmetic import functions

_WIDTH = 96
_MOST_IN_FULL = 3  # commands that one answer explains; more are only listed


@command("HELP [<word> [<subword>]]", free_text=True)
def help_command(args: Arguments) -> Outcome:
    """Explain a command, a function or a specification; with no word, list the commands.

    In the editor, F1 explains the word under the cursor, and so does activating WORD? on a line.
    """
    return Outcome(lines=explain(*filter(None, [args.get("word"), args.get("subword")])))


def explain(*words: str) -> list[str]:
    """The help on a topic. It is an error if there is none."""
    if not words:
        return ["HELP WORD explains one of these, a function or a specification.", *_summaries(in_order())]
    name = words[0].upper()
    parts = [*_about_commands([word.upper() for word in words])]
    if len(words) == 1:
        parts += [*_about_functions(words[0]), *_about_specification(name)]
    if not parts:
        known = {
            word for c in commands() for usage in c.usages for choices in usage.prefix for word in choices
        }
        known |= {*mat.FUNCTIONS, *(spec.name for c in commands() for spec in c.specifications)}
        hint = did_you_mean(words[-1], sorted(known)) or "HELP alone lists the commands."
        raise InputError(f"there is no help on {' '.join(words)}", hint, at=words[-1])
    return [line for part in parts for line in ("", *part)][1:]


def in_order() -> list[Command]:
    return sorted(commands(), key=lambda declared: (declared.name, declared.usages[0].text))


def summary(declared: Command) -> str:
    return " ".join(declared.help.partition("\n\n")[0].split())


def default_of(spec: Specification) -> str:
    """The default as it would be typed; nothing if the help has to explain it."""
    values = spec.default if isinstance(spec.default, tuple) else [spec.default]
    return ",".join(f"{x:.12g}" if isinstance(x, int | float) else str(x) for x in values if x is not None)


def _wrapped(head: str, text: str, indent: int) -> list[str]:
    lines = textwrap.wrap(text, _WIDTH - indent) or [""]
    if len(head) >= indent:
        return [head, *(" " * indent + line for line in lines)]
    return [(head if k == 0 else "").ljust(indent) + line for k, line in enumerate(lines)]


def _summaries(declared: list[Command]) -> list[str]:
    return [line for c in declared for line in _wrapped(f"  {c.name}", summary(c), 22)]


def _described(spec: Specification) -> str:
    default = default_of(spec)
    return f"{spec.help} ({spec.allowed}{f'; default {default}' if default else ''})"


def in_full(declared: Command) -> list[str]:
    lines = [
        *(usage.text for usage in declared.usages),
        *(f"  {line}" for line in declared.help.splitlines()),
    ]
    if declared.specifications:
        lines.append("  Specifications:")
    return lines + [
        line for s in declared.specifications for line in _wrapped(f"    {s.name}", _described(s), 18)
    ]


def _about_commands(words: list[str]) -> Iterator[list[str]]:
    def depths(declared: Command) -> list[int]:
        return [len(usage.prefix) for usage in declared.usages if usage.shared_prefix(words) == len(words)]

    family = [declared for declared in in_order() if depths(declared)]
    if not family and len(words) == 1:  # a later keyword, such as DISP
        family = [c for c in in_order() if any(words[0] in choices for u in c.usages for choices in u.prefix)]
    exact = family if len(family) <= _MOST_IN_FULL else [c for c in family if len(words) in depths(c)]
    yield from map(in_full, exact)
    if others := [declared for declared in family if declared not in exact]:
        yield ["See also:" if exact else f"The commands with {' '.join(words)}:", *_summaries(others)]
    if words == ["MAT"]:
        yield _wrapped("Functions:", " ".join(sorted(mat.FUNCTIONS)), 12)


def _about_functions(word: str) -> Iterator[list[str]]:
    if found := mat.FUNCTIONS.get(word.upper()):
        yield [f"{found.usage}, in MAT", *(f"  {line}" for line in found.help.splitlines())]
    if scalar := functions.builtin(word):
        yield [f"{word if '.' in word else word.lower()}({scalar.parameters}), a function of arithmetic"]


def _about_specification(name: str) -> Iterator[list[str]]:
    readers: dict[str, list[str]] = {}
    for declared in in_order():
        for spec in declared.specifications:
            if spec.name == name:
                readers.setdefault(_described(spec), []).append(declared.name)
    for text, names in readers.items():
        head = f"{name}=, a specification of {', '.join(dict.fromkeys(names))}"
        yield [*textwrap.wrap(head, _WIDTH), *_wrapped("", text, 2)]
