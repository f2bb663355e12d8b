"""Values by the hash of their content: small ones in the database, large arrays in .npy files beside it."""

import hashlib
import re
import sqlite3
from collections import OrderedDict
from contextlib import suppress
from pathlib import Path

import numpy as np

from survolike.errors import InputError
from survolike.matrix import Value
from survolike.storage import replacing
from survolike.workspace.database import Database
from survolike.workspace.encoding import decode, encode

_LARGE = 256 * 1024  # bytes from which numbers get a file
_REMEMBERED = 256, 400 * 1024**2  # how many values, and how many bytes of them, stay in memory
_ARRAY_FILE = re.compile(r"[0-9a-f]{32}\.npy|\.[0-9a-f]{32}\.npy\.\w+\.part")


def _hash(data: bytes | memoryview) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def _identity(header: str, numbers: np.ndarray) -> tuple[str, str]:
    """The hashes of the whole value and of its numbers."""
    of_numbers = _hash(numbers.reshape(-1).data)
    return _hash((header + of_numbers).encode()), of_numbers


def identity(value: Value) -> str:
    return _identity(*encode(value))[0]


class Contents:
    def __init__(self, database: Database) -> None:
        self._database, self._folder = database, database.path.parent
        self._recent: OrderedDict[str, tuple[Value, int]] = OrderedDict()
        self._bytes = 0

    def put(self, connection: sqlite3.Connection, value: Value) -> str:
        """Store a value within a transaction, and return its id."""
        header, numbers = encode(value)
        content, of_numbers = _identity(header, numbers)
        file = f"{of_numbers}.npy" if numbers.nbytes >= _LARGE else None
        if file and not (content in self._recent and (self._folder / file).exists()):
            with replacing(self._folder / file) as stream:
                np.lib.format.write_array_header_1_0(
                    stream, np.lib.format.header_data_from_array_1_0(numbers)
                )
                stream.write(numbers.reshape(-1).data)
        row = content, file, numbers.nbytes + len(header), header, None if file else numbers.tobytes()
        connection.execute("INSERT OR REPLACE INTO contents VALUES (?, ?, ?, ?, ?)", row)
        # What is remembered is what a new process would read: its notes have been through JSON.
        self._remember(content, decode(header, numbers) if value.meta else value, numbers.nbytes)
        return content

    def get(self, content: str, name: str) -> Value:
        with self._database.lock:
            if content in self._recent:
                self._recent.move_to_end(content)
                return self._recent[content][0]
            rows = self._database.rows("SELECT header, numbers, file FROM contents WHERE id = ?", content)
            if not rows:
                raise self._database.damaged(f"it lacks the numbers of {name}")
            header, blob, file = rows[0]
            try:
                numbers = self._load(file) if file else np.frombuffer(blob, "<f8")
                if _identity(header, numbers)[0] != content:
                    raise ValueError("its contents have changed")
            except (OSError, ValueError, EOFError, TypeError) as error:
                place = self._folder / file if file else self._database.path
                raise InputError(
                    f"the stored {name} is damaged: {place} is missing or has changed",
                    f"Run the command that makes {name} again.",
                ) from error
            return self._remember(content, decode(header, numbers), numbers.nbytes)

    def _load(self, file: str) -> np.ndarray:
        if not _ARRAY_FILE.fullmatch(file):
            raise ValueError("not a file of the workspace")
        with open(self._folder / file, "rb") as stream:
            np.lib.format.read_magic(stream)
            stream.seek(
                int.from_bytes(stream.read(2), "little"), 1
            )  # the shape is known, and not trusted here
            return np.fromfile(stream, "<f8")

    def _remember(self, content: str, value: Value, size: int) -> Value:
        self._forget(content)
        self._recent[content] = value, size
        self._bytes += size
        while len(self._recent) > 1 and (len(self._recent) > _REMEMBERED[0] or self._bytes > _REMEMBERED[1]):
            self._forget(next(iter(self._recent)))
        return value

    def _forget(self, content: str) -> None:
        self._bytes -= self._recent.pop(content, (None, 0))[1]

    def release(self, connection: sqlite3.Connection, contents: set[str]) -> bool:
        """Drop those of `contents` that nothing refers to. Tells whether files may be left for `sweep`."""
        files = False
        for content in contents:
            unused = connection.execute(
                "SELECT file FROM contents WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM names WHERE content = ?1)"
                " AND NOT EXISTS (SELECT 1 FROM kept WHERE content = ?1)",
                [content],
            ).fetchone()
            if unused:
                connection.execute("DELETE FROM contents WHERE id = ?", [content])
                self._forget(content)
                files |= unused[0] is not None
        return files

    def sweep(self) -> None:
        """Remove array files that no committed value needs. The lock keeps writers out meanwhile."""
        with suppress(InputError), self._database.transaction() as connection:
            needed = {
                file for (file,) in connection.execute("SELECT file FROM contents WHERE file IS NOT NULL")
            }
            for path in Path(self._folder).iterdir():
                if _ARRAY_FILE.fullmatch(path.name) and path.name not in needed:
                    with suppress(OSError):
                        path.unlink()
