"""Survo's binary sucros (.TUT), turned into listings.

A file is a stream of key codes in code page 850. Printable bytes are typed. Byte 1 begins a longer code,
whose operands each end in @: a cell's number, or C and a constant. After the end come the comments.
"""

import re

from survolike.errors import InputError

_FAMILY = b"\rSURVO 84C SUCROS@"
_COMMENT, _PREFIX = 0xFC, 0x01
_KEYS = {
    0x0D: "R", 0x80: "act", 0x05: "erase", 0x1C: "r", 0x1D: "l", 0x0B: "home", 0x1E: "u", 0x1F: "d",
    0xBA: "line end", 0x0E: "ins line", 0x17: "del line", 0x7F: "del", 0x12: "ins", 0xB6: "ref", 0xB5: "form",
    0x09: "tab", 0x06: "pgdn", 0x02: "pgup", ord("{"): "(", ord("}"): ")",
}  # fmt: skip
_PREFIXED = {"b": "init", "B": "line start", "W": "next word", "=": "print W1"}
_SAVED = {"w": "word", "X": "line"}


def decode_tut(data: bytes, member: str = "") -> list[str]:
    """The listing of a sucro, or of one member of a family."""
    if data.startswith(_FAMILY):
        entries = {
            name.decode("cp850").upper(): int(at) for name, at in re.findall(rb"\r(\S+) +(\d{1,9})@", data)
        }
        if member not in entries:
            raise InputError(
                f"this family of sucros has no member {member}".strip(), f"It has: {', '.join(entries)}"
            )
        data = data[entries[member] :]
    return _Decoder(data).listing()


class _Decoder:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0
        self.lines: list[str] = []
        self.code = ""
        self.comments: list[int] = []  # the lines that await their texts

    def byte(self) -> int:
        if self.at >= len(self.data):
            raise InputError("the file is cut off, or is not a Survo sucro: it has no end code")
        self.at += 1
        return self.data[self.at - 1]

    def letter(self) -> str:
        return bytes([self.byte()]).decode("cp850")

    def until(self, end: str = "@") -> str:
        return "".join(iter(self.letter, end))

    def cell(self) -> str:
        return f"W{self.byte() - 48}"

    def operand(self) -> str:
        text = self.until()
        if not text.startswith("C"):
            return f"W{text}"
        return f'"{text[1:]}"' if re.search(r"^W|\s|^$", text[1:]) else text[1:]

    def target(self) -> str:
        text = self.until()
        return f"{'goto' if text[0] == 'G' else 'load'} {text[1:]}" if text else "continue"

    def flush(self) -> None:
        if self.code:
            guarded = re.sub(
                r"^([-+/])( |$)",
                lambda found: found[1] + "{sp}" * len(found[2]) + "{r0}" * (not found[2]),
                self.code,
            )
            self.lines.append(re.sub(r" $", "{sp}", guarded))
        self.code = ""

    def statement(self, *lines: str) -> None:
        self.flush()
        self.lines += lines

    def listing(self) -> list[str]:
        while not self.data.startswith(b"\x01T\xff", self.at):
            self.key(self.byte())
        self.code += "{end}"
        self.flush()
        texts = self.data[self.at + 3 :].decode("cp850").split("\n")
        for line, text in zip(self.comments, texts):
            self.lines[line] = f"/ {text.strip()}".rstrip()
        return _with_names(self.lines)

    def key(self, code: int) -> None:
        if code == _COMMENT:
            self.statement("/")
            self.comments.append(len(self.lines) - 1)
        elif code == _PREFIX:
            self.prefixed(self.letter())
        elif code in _KEYS:
            self.code += f"{{{_KEYS[code]}}}"
            if code == 0x0D:
                self.flush()
        elif code >= 32:
            self.code += bytes([code]).decode("cp850")
        else:
            raise self.unknown()

    def unknown(self) -> InputError:
        return InputError(
            f"byte {self.at} begins a key code that is not known",
            "List the sucro in Survo with TUTLOAD, and copy that.",
        )

    def prefixed(self, letter: str) -> None:
        if letter == "T":
            key = self.extended(self.letter())
        elif letter == "i":
            key = self.into(self.cell())
        elif letter in "@#":
            key = f"{'print' if letter == '@' else 'write'} {self.cell()}"
        elif letter in "C;":
            key = f"find {self.letter()}" if letter == "C" else f"call {self.until(chr(13))}"
        elif letter in _PREFIXED:
            key = _PREFIXED[letter]
        else:
            raise self.unknown()
        if key:
            self.code += key if key.startswith("{") else f"{{{key}}}"

    def into(self, cell: str) -> str:
        """A code that fills the cell just named."""
        letter = self.letter() if self.byte() == _PREFIX else ""
        if letter in _SAVED:
            return f"save {_SAVED[letter]} {cell}"
        if letter == "L":
            return f"save cursor {cell},W999" if self.letter() == "1" else f"save cursor W999,{cell}"
        if letter == "T" and self.letter() == "K":
            wait, question, default, length = (
                self.operand() if i in (0, 3) else self.until() for i in range(4)
            )
            settings = (
                f"default {default}",
                f"answer {cell}",
                f"length {length.lstrip('W')}",
                f"wait {wait.lstrip('W')}",
            )
            self.statement(f"- prompt {question or '?'}", *(f"-   {setting}" for setting in settings))
            return ""
        raise self.unknown()

    def extended(self, letter: str) -> str:
        match letter:
            case "!":
                return f"W{self.until()}={self.operand()}"
            case "=":
                return f"W{self.until()}={self.operand()}{self.until()}{self.operand()}"
            case "L":
                text = self.until()
                return f"goto {text[1:]}" if text.startswith("G") else f"load {text}"
            case "w" | ">" | "<":
                key = {"w": "find string", ">": "save stack", "<": "load stack"}[letter]
                return f"{key} {self.operand().strip(chr(34))}"
            case "g":
                return f"jump {self.operand()},{self.operand()},{self.operand()}"
            case "t":
                return f"tempo {self.operand()}"
            case "a":
                return "tempo +1" if self.until().startswith("-") else "tempo -1"
            case "W" | "E" | "Z":
                return {"W": "wait ", "E": "error handler ", "Z": "del stack W"}[letter] + self.until()
            case "p":
                return f"{{message}}{self.until()}@"
        self.statement(*self.branching(letter))
        return ""

    def branching(self, letter: str) -> list[str]:
        match letter:
            case "X":
                return [f"+ {self.until()}:"]
            case "I":
                quote = "'" if self.letter() == "A" else ""
                left, right = self.operand(), self.operand()
                by_target: dict[str, str] = {}
                for sign in "<=>":
                    target = self.target()
                    by_target[target] = by_target.get(target, "") + sign
                signs = {"=>": ">=", "<=>": ""}
                tests = [
                    (signs.get(found, found), target)
                    for target, found in by_target.items()
                    if target != "continue"
                ]
                return [
                    f"- if {left} {quote}{sign}{quote} {right} then {to}" if sign else f"- if 0 = 0 then {to}"
                    for sign, to in tests
                ]
            case "J":
                cell, cases = self.until(), list(iter(self.until, ""))
                return [
                    f"- switch W{cell}",
                    *(f"-   case {text}: {self.target()}" for text in cases),
                    f"-   default: {self.target()}",
                ]
            case "V":
                wait, keys = self.operand().lstrip("W"), self.until()
                return ["- on key", *(f"-   key {key}: {self.target()}" for key in keys), f"-   wait {wait}"]
        raise self.unknown()


def _with_names(lines: list[str]) -> list[str]:
    """Spell the cells as the `def` comments name them."""
    names = {
        cell: name
        for line in lines
        if line.startswith("/ def ")
        for name, cell in re.findall(r"(W\w+)=(W\d+)", line)
    }

    def named(text: str) -> str:
        return re.sub(r'"[^"]*"|\bW\d+\b', lambda found: names.get(found[0], found[0]), text)

    def renamed(line: str) -> str:
        if line.startswith(("- if", "- switch", "-   answer")):
            return named(line)
        return (
            line if line.startswith(("/", "- ")) else re.sub(r"{[^}]*}", lambda found: named(found[0]), line)
        )

    return [renamed(line) for line in lines]
