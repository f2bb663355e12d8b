"""One activation's view of the workspace and the files: what it has read, and what it will change.

Nothing reaches the disk until the engine commits. The inner commands of a sucro or chain share one.
"""

from collections.abc import Mapping, Set
from pathlib import Path

from survolike import monitor
from survolike.commands.context import require_storable
from survolike.commands.outcome import Outcome, OutputFile
from survolike.errors import InputError
from survolike.matrix import Table, Value
from survolike.session.files import Files, digest_of
from survolike.workspace import Entry, Step, Workspace
from survolike.workspace.store import matches

PYTHON = "(Python)"  # in place of a field's name, for values that a program stored
EARLIER = "an earlier run, not from a line above"


class Transaction:
    def __init__(
        self,
        workspace: Workspace,
        files: Files,
        field: str,
        started: Set[Path] = frozenset(),
        leftovers: Mapping[str, bool] | None = None,
    ) -> None:
        """`started` are the files that this run has already begun, and so appends to.

        `leftovers` are the folded names that the field stored before this run, and has not stored since.
        Each tells whether the line that stored it is still there.
        """
        self.workspace, self.files, self.field = workspace, files, field
        self.started, self.leftovers = started, leftovers or {}
        self.reads: dict[tuple[str, ...], str] = {}
        self.foreign: dict[str, str] = {}  # values that the field did not write, and who did
        self.values: dict[str, tuple[str, Value, bool]] = {}  # by folded name: name, value, is a side result
        self.deletions: list[str] = []
        self.written: dict[Path, bytearray] = {}
        self.appended: set[Path] = set()
        self._entries: dict[str, Entry | None] = {}

    @property
    def folder(self) -> Path:
        return self.files.folder

    def _entry(self, name: str) -> Entry | None:
        if any(matches(pattern, name) for pattern in self.deletions):
            return None
        if (folded := name.casefold()) not in self._entries:
            self._entries[folded] = self.workspace.entry(name)
        return self._entries[folded]

    def find(self, name: str) -> Value | None:
        if (folded := name.casefold()) in self.values:
            return self.values[folded][1]
        entry = self._entry(name)
        if folded in self._entries:
            self.reads["value", folded] = entry.key if entry else ""
        if entry and entry.field != self.field:
            self.foreign[entry.name] = entry.field
        return self.workspace.value(entry) if entry else None

    def made(self, name: str) -> Value | None:
        if not self.is_leftover(name):
            return self.find(name)
        self.reads.setdefault(("value", name.casefold()), "")
        return None

    def is_leftover(self, name: str) -> bool:
        """Whether a line further down stored this value in the last run."""
        return self.leftovers.get(name.casefold(), False) and name.casefold() not in self.values

    def own_up(self, name: str) -> None:
        """Have the result say so, if the user has named a value that no line above has stored."""
        if self.field and name.casefold() in self.leftovers and name.casefold() not in self.values:
            self.foreign[str(name)] = EARLIER

    def table_writer(self, name: str) -> str | None:
        """The command of this field that stored a table; "" if it is this very activation. It is no read."""
        if pending := self.values.get(name.casefold()):
            return "" if isinstance(pending[1], Table) else None
        entry = None if self.is_leftover(name) else self.workspace.entry(name)
        if not entry or entry.kind != "table" or entry.field != self.field:
            return None
        return step.text if (step := self.workspace.step(entry.key)) else None

    def names(self, pattern: str, noted: bool = True) -> list[str]:
        stored = [entry.name for entry in self.workspace.entries() if matches(pattern, entry.name)]
        if noted:
            self.reads.setdefault(("names", str(pattern)), names_answer(stored))
        left = {n.casefold(): n for n in stored if not any(matches(deleted, n) for deleted in self.deletions)}
        left |= {folded: name for folded, (name, _, _) in self.values.items() if matches(pattern, name)}
        return [left[folded] for folded in sorted(left)]

    def writer(self, name: str) -> Step | None:
        """The step that stored a value; None while that is still this very activation."""
        self.find(name)
        entry = None if name.casefold() in self.values else self._entry(name)
        return self.workspace.step(entry.key) if entry else None

    def step(self, key: str) -> Step | None:
        return self.workspace.step(key)

    def input_file(self, name: str) -> Path:
        path, digest = self.files.readable(name, self.written)
        if (real := self.files.path(name)) not in self.written:
            self.reads.setdefault(("file", self.files.label(real)), digest)
        return path

    def has_file(self, name: str) -> bool:
        path = self.files.path(name)
        return path in self.written or path in (self.files.rehearsed or ()) or path.is_file()

    def take(self, outcome: Outcome, overwrite: bool) -> None:
        """Add a command's changes. If any is refused, none is added."""
        paths = [self._permitted(file, overwrite) for file in outcome.files]
        for name in (*outcome.values, *outcome.side_values):
            require_storable(name)
        for pattern in outcome.deletions:
            self.values = {folded: v for folded, v in self.values.items() if not matches(pattern, folded)}
            if pattern not in self.deletions:
                self.deletions.append(str(pattern))
        for name, value in outcome.side_values.items():
            if self._made_by_user(name):
                monitor.note(f"The side result {name} was not stored, as you have a {name} of your own.")
            else:
                self._assign(name, value, side=True)
        for name, value in outcome.values.items():
            self._assign(name, value, side=False)
        for path, file in zip(paths, outcome.files):
            self._write(path, file)

    def restore(self, step: Step, values: Mapping[str, Value], side: Set[str]) -> None:
        """Take the changes of a step that ran earlier."""
        main = {name: values[name] for name in step.writes if name not in side}
        self.take(
            Outcome(values=main, side_values={n: values[n] for n in side}, deletions=step.deletes), False
        )

    def spare_users_values(self) -> bool:
        """Make every value a side result. If that would replace or drop one of the user's, keep none."""
        own = [entry.name for entry in self.workspace.entries() if not entry.side]
        clash = any(n.casefold() in self.values or any(matches(p, n) for p in self.deletions) for n in own)
        self.values = (
            {} if clash else {key: (name, value, True) for key, (name, value, _) in self.values.items()}
        )
        self.deletions = [] if clash else self.deletions
        return not clash

    def _made_by_user(self, name: str) -> bool:
        if pending := self.values.get(name.casefold()):
            return not pending[2]
        return (entry := self._entry(name)) is not None and not entry.side and not self.is_leftover(name)

    def _assign(self, name: str, value: Value, side: bool) -> None:
        self.values[name.casefold()] = str(name), value if value.name else value.replace(name=name), side

    def _permitted(self, file: OutputFile, overwrite: bool) -> Path:
        path = self.files.writable(file.name, self.field)
        if overwrite or path in self.written or self.files.rehearsed is not None:
            return path
        present = self.files.digest(path)
        if present not in ("", digest_of(file.content)) and not self.workspace.wrote(
            self.files.label(path), present
        ):
            hint = "Choose another name, or add / OVERWRITE=1 to replace it."
            raise InputError(
                f"{file.name} exists, and holds something that survolike did not write", hint, at=file.name
            )
        return path

    def _write(self, path: Path, file: OutputFile) -> None:
        if not file.append:
            self.written[path] = bytearray(file.content)
            return
        if path not in self.written:
            self.written[path] = bytearray(self.files.content(path) if path in self.started else b"")
        self.written[path] += file.content
        self.appended.add(path)


def names_answer(names: list[str]) -> str:
    return digest_of(" ".join(sorted(name.casefold() for name in names)).encode())
