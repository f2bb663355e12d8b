"""The declarations of all commands, and the rule that tells a command's line from prose."""

import importlib
import inspect
import pkgutil
import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, Literal, TypeVar

from survolike import monitor
from survolike.commands.options import Specification, specifications
from survolike.commands.outcome import Outcome
from survolike.errors import InputError, did_you_mean
from survolike.field.words import Word, split_parts, words
from survolike.language.usage import SUCRO_CALL, Arguments, Usage, split_words

Handler = TypeVar("Handler", bound=Callable[..., Outcome])

_PLAIN_WORD = re.compile(r"\(?[^\W\d_]+(?:[-'’][^\W\d_]+)*\)?[.,;:!?]?")


@dataclass(frozen=True)
class Command:
    usages: tuple[Usage, ...]
    handler: Callable[..., Outcome]
    options: type | None
    when: Callable[[Arguments], Any] | None
    long: bool
    interactive: bool
    free_text: bool

    @property
    def name(self) -> str:
        """Its leading keywords, such as `MAT LOAD`."""
        return " ".join(choices[0] for choices in self.usages[0].prefix)

    @property
    def help(self) -> str:
        return inspect.getdoc(self.handler) or ""

    @property
    def specifications(self) -> tuple[Specification, ...]:
        return specifications(self.options)


_declared: list[Command] = []
_loading = threading.RLock()


def command(
    *usages: str,
    options: type | None = None,
    when: Callable[[Arguments], Any] | None = None,
    long: bool = False,
    interactive: bool = False,
    free_text: bool = False,
) -> Callable[[Handler], Handler]:
    """Declare a command. Its docstring is its help, with a summary on the first line.

    The function takes, by these names, whichever it needs of `context`, `args` and `options`.

    - `usages`: its forms, such as `READ <file> TO <name>`; see `survolike.language.usage`.
    - `options`: a dataclass of its specifications; see `option`.
    - `when`: a further test of the arguments, where the usage alone would fit too much.
    - `long`: always keep its results for replay. Those of any command that proves slow are kept too.
    - `interactive`: it edits typed text or the view, so `run` passes it by.
    - `free_text`: its arguments may be ordinary words without the line being prose.
    """

    def declare(handler: Handler) -> Handler:
        _declared.append(
            Command(tuple(map(Usage, usages)), handler, options, when, long, interactive, free_text)
        )
        _by_first_word.cache_clear()
        recognise.cache_clear()
        return handler

    return declare


@cache
def _load() -> None:
    from importlib.metadata import entry_points

    package = importlib.import_module("survolike.commands")
    for module in pkgutil.walk_packages(package.__path__, "survolike.commands."):
        importlib.import_module(module.name)
    for plugin in entry_points(group="survolike.commands"):
        try:
            plugin.load()
        except Exception as error:  # a broken plug-in must not take the other commands with it
            monitor.note(f"The plug-in {plugin.name} could not be loaded: {error}")


def commands() -> list[Command]:
    """Every command, those of plug-ins included."""
    with _loading:
        _load()
    return list(_declared)


@cache
def _by_first_word() -> dict[str, list[tuple[Command, Usage]]]:
    """The forms of each command word. Those with more keywords come first."""
    forms = [(declared, usage) for declared in commands() for usage in declared.usages]
    forms.sort(
        key=lambda form: (
            -len(form[1].prefix),
            form[0].when is None,
            -len(re.findall(r" [A-Z]+ ", form[1].text)),
        )
    )
    table: dict[str, list[tuple[Command, Usage]]] = {}
    for form in forms:
        for word in form[1].prefix[0]:
            table.setdefault(word, []).append(form)
    return table


def command_words() -> frozenset[str]:
    return frozenset(_by_first_word())


@dataclass(frozen=True)
class Recognition:
    """What a line is.

    - `command`: it fits `command`, with `args`. `sucro`: it calls one.
    - `faulty`: it is meant as a command, but `error` says what is wrong.
    - `near miss`: it would be a command in capitals; `corrected` is that line.
    - `wordy`: prose that begins with a command word. `prose`: any other line.
    """

    kind: Literal["command", "sucro", "faulty", "near miss", "wordy", "prose"]
    command: Command | None = None
    args: Arguments | None = None
    error: InputError | None = None
    corrected: str = ""


_PROSE = Recognition("prose")


def is_command(text: str) -> bool:
    first, second, *_ = [*text.split(None, 2), "", ""]
    if first in _by_first_word():
        return "=" in second or recognise(text).kind != "wordy"
    return SUCRO_CALL.match(text) is not None


@lru_cache(maxsize=4096)
def recognise(text: str) -> Recognition:
    if SUCRO_CALL.match(text):
        return Recognition("sucro")
    first = next(iter(text.split(None, 1)), "")
    forms = _by_first_word().get(first.upper())
    if not forms:
        return _PROSE
    head = split_parts(text).head
    spaced = words(head)
    rest = spaced[max(usage.shared_prefix([w.rstrip(",") for w in spaced]) for _, usage in forms) :]
    try:
        found, args = _match(head, forms)
    except InputError as error:
        if first != first.upper():
            return _PROSE
        plain = [_is_plain(word) for word in rest]
        wordy = any(plain[:1]) or any(map(all, pairwise(plain)))
        if wordy and "=" not in "".join(rest[:2]):
            return Recognition("wordy", error=error)
        # `run` passes by what only the editor could carry out, and so a heading such as SET UP too.
        only_interactive = all(declared.interactive for declared, _ in forms)
        return Recognition("faulty", forms[0][0] if only_interactive else None, error=error)
    sentence = len(rest) > 1 and _is_plain(rest[0]) and _is_plain(rest[-1]) and "=" not in head
    if first == first.upper():
        shouted = any(keyword.isupper() and keyword in rest for keyword in args.keywords)
        return (
            Recognition("wordy")
            if sentence and not shouted and not found.free_text
            else Recognition("command", found, args)
        )
    if (
        sentence
        or (len(args.keywords) == 1 and all(map(_is_plain, rest)))
        or (first.istitle() and found.free_text)
    ):
        return _PROSE
    corrected = text
    for keyword in args.keywords:
        start = keyword.column or 0
        corrected = corrected[:start] + keyword.upper() + corrected[start + len(keyword) :]
    return Recognition("near miss", corrected=corrected)


def _is_plain(word: str) -> bool:
    return word == word.lower() and _PLAIN_WORD.fullmatch(word) is not None


def _match(head: str, forms: Sequence[tuple[Command, Usage]]) -> tuple[Command, Arguments]:
    found = split_words(head)
    for declared, usage in forms:
        fits = usage.shared_prefix(found) == len(usage.prefix)
        if fits and (args := usage.match(head, found)) and (declared.when is None or declared.when(args)):
            return declared, args
    depth = max(usage.shared_prefix(found) for _, usage in forms)
    nearest = [usage for _, usage in forms if usage.shared_prefix(found) == depth]
    complete = [usage for usage in nearest if len(usage.prefix) == depth] or nearest
    at = found[depth] if depth < len(found) else Word("", len(head))
    offer = did_you_mean(
        at, [word for usage in nearest for choices in usage.prefix[depth : depth + 1] for word in choices]
    )
    hint = "\n".join(filter(None, [offer, *(f"Usage: {usage.text}" for usage in complete[:6])]))
    raise InputError(f"this does not fit the command {' '.join(found[:depth]).upper()}", hint, at=at)
