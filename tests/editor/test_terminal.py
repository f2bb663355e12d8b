"""The program itself, through a pseudo-terminal."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

ESC, SAVE, QUIT, STOP, F2, DOWN, END = "\x1b", "\x13", "\x11", "\x03", "\x1bOQ", "\x1b[B", "\x1b[F"


def test_typing_ahead_gives_the_text_that_run_gives(terminal, tmp_path, run):
    editor = terminal("new.field").shows("Esc activate")
    editor.send(f"mat A=CON(2,2,3){ESC}").shows("2 x 2")
    editor.send(f"\rMAT B=A*A{ESC}\rmat load B{ESC}\r6*7={ESC} it is").shows("6*7=42 it is").shows("18")
    editor.send("\x1b[20;3~\x1b[99;9Z\x1b[1;3A")  # Alt+F9, an unknown key, and Alt+Up: none is Esc
    assert editor.send(SAVE + QUIT).exit_code() == 0
    saved = (tmp_path / "new.field").read_text()
    assert saved == run("MAT A=CON(2,2,3)\nMAT B=A*A\nMAT LOAD B\n6*7= it is\n\n")


def test_a_recorded_sucro_does_on_other_data_what_the_hand_does(terminal, tmp_path):
    keys = f"{END}\rmat save D{ESC}\rMAT S=D'*DX\x7f{ESC}\rMAT LOAD S{ESC}\rMAT_S(1,2)={ESC} {{done}}"
    last = "\x1b[1;5F"
    for name, rows in ("first", "1 2\n3 4"), ("played", "2 5\n1 1\n7 3"), ("hand", "2 5\n1 1\n7 3"):
        (tmp_path / f"{name}.field").write_text(f"MATRIX D ///\n{rows}\n\nSquares\n")
    editor = terminal("first.field").shows("Squares").send(f"{last}{F2}tssquares\r").shows("REC SQUARES")
    editor.send(f"{keys}{F2}te").shows("Saved SQUARES.sucro").shows("=14 {done}")
    editor.send(f"{SAVE}\x0fplayed\r{last}{F2}m\r").shows("=32 {done}").until(
        lambda: "Playing" not in editor.screen
    )
    editor.send(f"{SAVE}\x0fhand\r{last}{F2}tsother\r{keys}{F2}te").shows("Saved OTHER.sucro")
    assert editor.send(SAVE + QUIT).exit_code() == 0
    assert (tmp_path / "played.field").read_text() == (tmp_path / "hand.field").read_text()
    assert "MAT S=D'*D{act}{enter}\n" in (tmp_path / "SQUARES.sucro").read_text()


def test_unsaved_text_survives_a_kill(terminal, tmp_path, monkeypatch):
    monkeypatch.setenv("SURVOLIKE_HOME", str(tmp_path / "home"))
    (tmp_path / "a.field").write_text("saved\n")

    def copy_holds_it():
        for path in (tmp_path / "home" / "recovery").glob("*.sqlite"):
            with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as copy:
                try:
                    return "säved".encode() in copy.execute("SELECT content FROM copy").fetchone()[0]
                except (sqlite3.Error, TypeError):
                    return False

    first = terminal("a.field").shows("five-minute tour").send(f"{END}\rnot säved").until(copy_holds_it)
    first.send(DOWN).shows("not säved").until(lambda: not _writing(tmp_path / "home" / "recovery"))
    first.process.kill(signal.SIGKILL)
    first.process.wait()
    assert (tmp_path / "a.field").read_text() == "saved\n"
    second = terminal("a.field").shows("recovered").shows("not säved")
    assert second.send(SAVE + QUIT).exit_code() == 0
    assert (tmp_path / "a.field").read_text(encoding="utf-8") == "saved\nnot säved\n"
    assert not list((tmp_path / "home" / "recovery").iterdir())


def _writing(folder):
    """SQLite zeroes the head of its journal when it commits."""
    return any(any(path.read_bytes()[:8]) for path in folder.glob("*-journal"))


def test_an_endless_sucro_is_stopped_and_changes_nothing(terminal, tmp_path):
    (tmp_path / "LOOP.sucro").write_text("{tempo 0}{R}MAT A=IDN(2){act}\n+ Again: {goto Again}{end}\n")
    (tmp_path / "a.field").write_text("/LOOP\n")
    editor = terminal("a.field").shows("/LOOP").send(ESC).shows("Playing /LOOP").send(STOP).shows("Cancelled")
    assert editor.send(QUIT).exit_code() == 0
    assert (tmp_path / "a.field").read_text() == "/LOOP\n"


def test_odd_characters_the_mouse_and_a_tiny_window(terminal, tmp_path):
    odd = "a\x1b]0;title\x07\x1b[31m\x9b2Jb\u202e"
    (tmp_path / "a.field").write_text(f"硫酸塩 e\u0301x\n{odd}\n2+3=\n" + "prose\n" * 400, encoding="utf-8")
    editor = terminal("a.field").shows("硫酸塩").shows("\ufffd]0;title\ufffd")
    assert editor.display.title == ""
    assert not any(bad.encode() in editor.output for bad in ("\x1b]0;", "\x9b", "\u202e"))

    def click(x, y):
        return f"\x1b[<0;{x};{y}M\x1b[<0;{x};{y}m"

    editor.send(click(9, 1) + "!" + END + "\x1b[D\x7f").shows("硫!酸塩 x")
    editor.until(lambda: (editor.display.cursor.y, editor.display.cursor.x) == (0, 14))
    editor.send(click(8, 3) * 2).shows("2+3=5")
    editor.resize(5, 1).send(f"{END} ok").shows("ok").resize(20, 3).send(SAVE).shows("Saved")
    assert editor.send(QUIT).exit_code() == 0
    assert (tmp_path / "a.field").read_text(encoding="utf-8").startswith(f"硫!酸塩 x\n{odd}\n2+3=5 ok\n")


@pytest.mark.slow
def test_pmf_shows_progress_leaves_the_keys_free_and_can_be_cancelled(terminal, tmp_path):
    (tmp_path / "a.field").write_text("PMF SIMULATE TO X,U\nPMF X,U,6 / RUNS=1000\nnotes\n")
    editor = terminal("a.field").shows("notes").send(ESC).shows("Simulated")
    editor.send(f"\x072\r{ESC}").shows("left").send(f"{DOWN}my ").shows("my notes").send(STOP).shows(
        "Cancelled"
    )
    editor.send("\x1bOS").shows("TRUE.F")
    assert "PMF.F" not in editor.screen


def test_without_a_terminal_it_says_what_to_do(tmp_path):
    command = [sys.executable, "-c", "from survolike.cli import main; main()", "a.field"]
    done = subprocess.run(command, cwd=tmp_path, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (1, "")
    assert "needs a terminal" in done.stderr
    assert "survolike run a.field" in done.stderr


def test_the_first_picture_needs_no_heavy_library():
    code = "import sys, survolike.cli, survolike.editor.terminal, survolike.editor.actions.editing; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "lark", "survolike.commands"} & set(loaded)
