"""Help for the word under the cursor."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from survolike.commands.help import about_specification, explain, in_full, wrapped
from survolike.commands.registry import recognise
from survolike.editor.keys import key_help
from survolike.editor.modes import Pager
from survolike.errors import InputError

if TYPE_CHECKING:
    from survolike.editor.editor import Editor

_WORD = re.compile(r"#?[\w.]+")


def show_help(editor: "Editor", *words: str) -> None:
    """The help on some words; without any, on the word under the cursor, the keys and the commands."""
    topic = explain(*words) if words else _topic_at_cursor(editor)
    general = [] if words else [*[""] * bool(topic), "Keys", *key_help(), "", *explain()]
    Pager(editor, " ".join(["Help", *words]), [*(topic or []), *general], wrapped)


def _topic_at_cursor(editor: "Editor") -> list[str] | None:
    """The help on the word under the cursor: a keyword, function, specification or stored name. Else on its command."""
    buffer = editor.buffer
    found = recognise(buffer.line)
    under = next((w for w in _WORD.finditer(buffer.line) if w.start() <= buffer.column <= w.end()), None)
    word = under[0].rstrip(".") if under else ""
    if found.command and found.args and (not word or word in found.args.keywords):
        return explain("MAT") if found.command.name == "MAT" else in_full(found.command)
    follows = buffer.line[under.end() :][:1] if under else ""
    if found.command and follows == "=" and (own := next(about_specification(word, [found.command]), None)):
        return own
    if word and follows != "(" and (entry := editor.engine.workspace.entry(word)):
        step = editor.engine.workspace.step(entry.key)
        made = f"  Made by {step.text}, in {entry.field}" if step else ""
        return [f"{entry.name}: {entry.kind}, {entry.shape}", f"  Internal name: {entry.internal_name}", made]
    for topic in filter(None, [word, buffer.line.split()[0] if found.kind == "faulty" else ""]):
        with suppress(InputError):
            return explain(topic)
    return in_full(found.command) if found.command else None
