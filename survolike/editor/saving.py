"""Saving, opening and quitting, with the questions that keep text from being lost."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from survolike.editor.document import Document
from survolike.editor.modes import Prompt, Question
from survolike.errors import InputError
from survolike.session.fieldfile import ChangedOnDisk

if TYPE_CHECKING:
    from survolike.editor.editor import Editor

Next = Callable[[], object]


def _nothing() -> None:
    pass


def save(editor: "Editor", then: Next = _nothing, force: bool = False) -> None:
    document = editor.document
    if not document.named:
        ask_name(editor, then)
        return
    try:
        document.save(force=force)
    except ChangedOnDisk:
        answers = {
            "o": lambda: save(editor, then, force=True),
            "s": lambda: ask_name(editor, then),
            "l": document.reload,
        }
        text = f"{document.path.name} has been changed on disk by someone else, and was not overwritten."
        Question(editor, text, answers, "O overwrite it  S save under another name  L load it  Esc cancel")
    else:
        _saved(editor, then)


def _saved(editor: "Editor", then: Next) -> None:
    editor.marks.file_changed = False
    editor.marks.renew()
    if job := editor.runner.job:
        job.save_after = True
    editor.say(
        f"Saved {editor.document.path.name}" + ("; it is saved again when the work ends." if job else ".")
    )
    then()


def _path(editor: "Editor", name: str) -> Path:
    if not name.strip() or "\0" in name:
        raise InputError("that is not the name of a file")
    path = editor.document.path.parent / Path(name.strip().strip('"')).expanduser()
    return (
        path
        if path.suffix.lower() in (".field", ".edt") or path.is_file()
        else path.with_name(f"{path.name}.field")
    )


def ask_name(editor: "Editor", then: Next = _nothing) -> None:
    Prompt(editor, "Save as:", lambda name: save_as(editor, name, then), editor.document.path.name)


def save_as(editor: "Editor", name: str, then: Next = _nothing, force: bool = False) -> None:
    document, path = editor.document, _path(editor, name)
    if document.named and path == document.path:
        save(editor, then)
        return
    if path.suffix.lower() == ".edt":
        raise InputError("Survo's .EDT files are read, but not written", "Give the name the ending .field.")
    if path.parent != document.path.parent:
        editor.runner.require_idle()
    old, was_untitled = document.path, not document.named and not document.path.exists()
    try:
        document.save_as(path, force=force)
    except ChangedOnDisk:
        replace = {"y": lambda: save_as(editor, name, then, force=True), "n": _nothing}
        Question(editor, f"{path.name} exists. Replace it?", replace, "Y replace it  N keep it")
    else:
        if was_untitled and path.parent == old.parent:
            with suppress(InputError):  # the text is saved, and its results merely count as stale
                editor.engine.workspace.rename_field(old.name, path.name)
        editor.attach(document)
        _saved(editor, then)


def _when_safe(editor: "Editor", then: Next) -> None:
    """Go on once the text is saved or given up."""
    if not editor.document.dirty:
        then()
        return
    answers = {"y": lambda: save(editor, then), "c-s": lambda: save(editor, then), "n": then}
    text = f"{editor.document.path.name} has unsaved changes. Save them?"
    Question(editor, text, answers, "Y save  N discard them  Esc go back")


def ask_open(editor: "Editor") -> None:
    folder = editor.document.path.parent
    names = sorted(path.name for path in folder.iterdir() if path.suffix.lower() in (".field", ".edt"))
    Prompt(editor, "Open:", lambda name: open_field(editor, name), choices=names)


def open_field(editor: "Editor", name: str) -> None:
    editor.runner.require_idle()
    path = _path(editor, name)

    def switch() -> None:
        document = Document(path)
        editor.document.close(discard=True)
        editor.attach(document)

    _when_safe(editor, switch)


def quit_editor(editor: "Editor") -> None:
    if not (job := editor.runner.job):
        _when_safe(editor, editor.leave)
        return

    def stop() -> None:
        job.after = _nothing
        editor.runner.cancel()
        _when_safe(editor, editor.leave)

    def ended() -> None:
        if question in editor.modes:
            question.close()
            quit_editor(editor)

    text = "A command is running. The editor quits when it ends."
    question = Question(
        editor, text, {"y": stop, "c-q": stop, "c-c": stop, "n": _nothing}, "Y stop it and quit now  N stay"
    )
    job.after = ended
