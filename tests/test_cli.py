import subprocess
import sys

import pytest

from survolike.cli import main
from survolike.session.batch import agree

FIELD = "Größe\nMAT A=INV(IDN(2)*3+CON(2,2))/7\nMAT LOAD A\nWRITE A TO a.csv\nREAD a.csv TO B\n"


@pytest.fixture
def cli(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture
def field(tmp_path):
    path = tmp_path / "study.field"
    path.write_text(FIELD, encoding="utf-8")
    return path


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_second_run_changes_no_byte(cli, field):
    assert cli("run", field)[0] == 0
    first = field.read_bytes()
    assert b">|MATRIX A" in first and cli("run", field)[0] == 0 and field.read_bytes() == first


def test_a_failure_saves_the_results_so_far(cli, field):
    field.write_text("MAT A=CON(1,1)\nMAT LOAD A\nMAT B=A+Q\n")
    code, output = cli("run", field)
    assert code == 1 and output.startswith(f"{field}:7:9: there is no matrix Q")
    assert field.read_text().splitlines()[6] == "MAT B=A+Q"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_field_saved_by_notepad_runs(cli, field, encoding):
    field.write_bytes(FIELD.replace("\n", "\r\n").encode(encoding))
    assert cli("run", field)[0] == 0
    assert field.read_bytes().startswith("Größe\r\n".encode())


def test_check_changes_no_file_and_finds_a_wrong_number(cli, field, tmp_path):
    cli("run", field)
    (tmp_path / "a.csv").unlink()
    before = files(tmp_path)
    assert cli("run", field, "--check")[0] == 0 and files(tmp_path) == before
    field.write_text(field.read_text("utf-8").replace("0.03810", "0.03910", 1), "utf-8")
    code, output = cli("run", field, "--check")
    assert code == 1 and "-" in output and "0.03910" in output


def test_check_does_not_lean_on_the_workspace(cli, field):
    cli("run", field)
    field.write_text("MAT LOAD A\n")
    assert cli("run", field, "--check")[0] == 1


@pytest.mark.parametrize(
    ("stored", "fresh", "same"),
    [
        ("x 0.29630", "x 0.29629", True), ("x 0.29630", "x 0.29632", False), ("-0.000", " 0.000", True),
        ("2.1e-16", "-4e-17", True), ("403 hits", "404 hits", False), ("0.5", "0.6", False), ("1.5", "1.50001", True),
        ("r1 2.345", "r2 2.345", False), ("2.0000000000001", "1.9999999999997", True), ("1e-05", "2e-05", False),
    ],
)  # fmt: skip
def test_only_last_digits_may_differ(stored, fresh, same):
    assert agree(stored, fresh) == same


def test_missing_and_binary_files_are_named(cli, tmp_path):
    (tmp_path / "b.field").write_bytes(b"\x89PNG\0\0")
    for name, cause in ("a.field", "there is no file"), ("b.field", "not a field"):
        code, output = cli("run", tmp_path / name)
        assert code == 1 and name in output and cause in output


def test_mat_commands_alone_load_no_heavy_library(field):
    field.write_text("MAT A=INV(IDN(2))\nMAT SVD OF A TO U,D,V\nMAT LOAD D\n")
    code = (
        "import sys, atexit, survolike.cli\n"
        "atexit.register(lambda: print({'numba', 'pandas', 'matplotlib'} & set(sys.modules)))\n"
        "survolike.cli.main()"
    )
    done = subprocess.run([sys.executable, "-c", code, "run", field], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "set()\n")
