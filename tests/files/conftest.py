import struct

import pytest

from survolike import files
from survolike.files.table import delimited


@pytest.fixture(params=["standard library", "scanner"])
def load(request, tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "LARGE", 0 if request.param == "scanner" else 10**9)

    def load(text, **options):
        path = tmp_path / "data.CSV"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return files.load(path, **options)

    return load


def _record(text, width=128):
    return text.encode("cp850").ljust(width)


def _variable(position, width, kind, name):
    return struct.pack("<HH", position, width) + _record(f"{kind}A", 8) + _record(name, 16)


@pytest.fixture(scope="session")
def survo_samples():
    """Small files laid out as Survo writes them."""
    matrix = _record("MATRIX84D 2 2 2 8 8 10") + _record("a comment") + _record("X'*X / N=3")
    matrix += _record("Åbo     y", 16) + _record("Åbo", 8) + struct.pack("<d", 1)
    matrix += _record("y", 8) + struct.pack("<2d", 0.5, 3)
    data = struct.pack(
        "<16sHHHiHHHHiiii", b"SURVO 84C DATA", 12, 3, 3, 2, 16, 12, 0, 0, 64, 64, 148, 12
    ).ljust(64)
    data += (
        _variable(0, 3, "S", "Name") + _variable(3, 2, "2", "Age") + _variable(5, 4, "4", "Mass    (##.#)")
    )
    data += struct.pack("<3shf3x", b"Ann", -7, 0.1) + struct.pack("<3shf", b"Bo ", 32767, 1e38)
    lines = ["*Sää", "*", "Ar=2", "*a|b"]
    return {
        "MAT": matrix,
        "SVO": data,
        "EDT": "SURVO 98 edit field: 73 30 300 \r\n001|*Sää\r\nS  | 11\r\n003|Ar=2\r\n004|*a|b\r\n".encode(
            "cp850"
        ),
        "OLD.EDT": b"".join(_record(line, 32) for line in ["SURVO84ED 32 5", *lines, "*", "Shadows", "END"]),
    }
