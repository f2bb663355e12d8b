"""Running commands: results, errors, stale marks, long work, and looking at values."""

import threading

import numpy as np
import pytest

import survolike as sv
from survolike import monitor
from survolike.editor.activation import capitalised
from survolike.editor.completion import choices_at_cursor

CHAIN = "MATRIX A\n/// Pb Zn\nnorth 1 2\nsouth 3 4\n\nMAT SAVE A\nMAT B=A*2\nMAT LOAD B\n"


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("mat load B", "MAT LOAD B"),
        ("pmf disp", "PMF DISP"),
        ("help", "HELP"),
        ("read data.csv to x", "READ data.csv TO x"),
        ("pmf is a method", "pmf is a method"),
        ("Plot it", "Plot it"),
    ],
)
def test_activation_capitalises_commands_but_not_prose(typed, meant):
    assert capitalised(typed) == meant


def test_running_everything_gives_what_run_gives_and_one_undo_takes_it_back(editing, run):
    text = f">|no owner\n{CHAIN}prose\n>|no owner\n2*3.=\n"
    driver = editing(text).press("c-e")
    assert driver.editor.buffer.text.content == run(text)
    assert driver.press("c-z").editor.buffer.text.content == text


def test_an_assignment_is_told_beside_its_line_also_in_the_next_session(editing):
    driver = editing(CHAIN).press("c-e", "c-s").shows("MAT B=A*2   B ~ A*2  2 x 2")
    assert "~" not in driver.path.read_text()
    driver.close()
    editing().shows("MAT B=A*2   B ~ A*2  2 x 2")


def test_a_failure_points_at_its_cause_and_ends_the_run(editing):
    driver = editing("MAT A=IDN(2)\nMAT LOAD A\nK|MAT B=A*Q\nMAT LOAD A\n").press("c-e")
    assert "Line 3: there is no matrix Q\n  MAT B=A*Q\n          ^\n" in driver.screen()
    assert driver.lines[-2:] == ["K|MAT B=A*Q", "MAT LOAD A"]
    assert driver.editor.buffer.line[driver.editor.buffer.column :] == "Q"


def test_an_edit_marks_what_depends_on_it_and_one_key_refreshes(editing):
    driver = editing(CHAIN + "MAT C=IDN(2)\n").press("c-e", "down", "down", "end", "1").shows("3 stale")
    assert "8! │MAT LOAD B" in driver.screen()
    assert "9  │MAT C" in driver.screen()
    driver.press("f5").until(lambda: not driver.editor.marks.stale)
    assert any(line.split()[1:] == ["2", "42"] for line in driver.lines)


def test_a_changed_data_file_is_noticed_without_a_key(editing, tmp_path):
    (tmp_path / "x.csv").write_text("a,b\n1,2\n3,4\n")
    driver = editing("READ x.csv TO X\n").press("escape")
    driver.until(lambda: driver.editor.marks.states)
    (tmp_path / "x.csv").write_text("a,b\n1,2\n3,5\n")
    driver.shows("the file x.csv has changed")


@pytest.fixture
def slow(editing, monkeypatch):
    """An editor whose commands wait for `go`."""
    driver, go = editing("top\n2+2=\nMAT A=IDN(2)\n"), threading.Event()
    activate = driver.editor.engine.activate

    def waiting(*arguments):
        while not go.wait(0.002):
            monitor.progress("Waiting", 1, 4)
        return activate(*arguments)

    monkeypatch.setattr(driver.editor.engine, "activate", waiting)
    monkeypatch.setattr("survolike.editor.runner._HOLD_SECONDS", 0)
    driver.press("down", "escape", wait=False).shows("1/4").until(lambda: not driver.editor.runner.holds_keys)
    driver.finish = lambda: (go.set(), driver.until(lambda: not driver.editor.runner.job))
    return driver


def test_a_late_result_finds_its_line_and_a_save_includes_it(slow):
    slow.press("down", "escape", "c-home", "enter", "enter", "c-s", "c-q", wait=False).finish()
    assert slow.path.read_text() == "\n\ntop\n2+2=4\nMAT A=IDN(2)\n"
    assert slow.editor.engine.workspace.entry("A")
    assert slow.editor.left


def test_a_line_edited_while_it_runs_keeps_the_edit(slow):
    slow.press("1", wait=False).finish()
    assert slow.lines[1] == "12+2="
    assert "edited while it ran" in slow.screen()


def test_cancelling_drops_the_command_and_those_that_wait(slow):
    slow.press("down", "escape", wait=False).press("c-c").shows("Cancelled")
    assert not slow.editor.document.dirty
    assert not slow.editor.engine.workspace.entries()


def test_text_commands_edit_and_move(editing):
    driver = editing("SORT 4,5,3\nHELP\n>|kept\n11\n20\n 3\nFIND 20\nGOTO 2\n20\n").press("escape")
    assert driver.lines[2:6] == [">|kept", "11", " 3", "20"]
    assert driver.press("c-g", "6", "enter", "escape").editor.buffer.row == 8
    assert driver.press("up", "escape").editor.buffer.line == "HELP"
    assert driver.press("c-z").lines[4] == "20"


@pytest.fixture
def stocked(editing, session, tmp_path):
    values = np.arange(5000 * 60).reshape(5000, 60) / 7
    session["CONC"] = sv.Matrix(
        values, [f"day{i}" for i in range(5000)], ["PM2.5", "Sea salt", *(f"s{j}" for j in range(2, 60))]
    )
    session["CUBE"] = sv.Array(np.arange(8).reshape(2, 2, 2), [["a", "b"], ["c", "d"], ["e", "f"]])
    (tmp_path / "my data.csv").write_text("1")
    return editing("Levoglucosan\n\n").press("down")


@pytest.mark.parametrize(
    ("typed", "completed"),
    [
        ("linr", "LINREG "),
        ("PMF SIM", "PMF SIMULATE "),
        ("MAT LOAD cub", "MAT LOAD CUBE"),
        ("MAT B=CHO", "MAT B=CHOL("),
        ("MAT B=CONC(day4999,Se", 'MAT B=CONC(day4999,"Sea salt"'),
        ('MAT B=CONC(*,"PM', 'MAT B=CONC(*,"PM2.5"'),
        ("PMF CONC,U,3 / TOT", "PMF CONC,U,3 / TOTAL="),
        ("PMF CONC,U,3 / TOTAL=PM2", 'PMF CONC,U,3 / TOTAL="PM2.5"'),
        ("READ x TO X / DATES=Y", "READ x TO X / DATES=YMD"),
        ("READ my", 'READ "my data.csv"'),
        ("READ x T", "READ x TO "),
        ("/TOU", "/TOUR"),
        ("We measured Lev", "We measured Levoglucosan"),
        ("Pb 12", "Pb 12   "),
    ],
)
def test_completion(stocked, typed, completed):
    assert stocked.type(typed + "\t").lines[1] == completed, choices_at_cursor(stocked.editor)


def test_the_menu_narrows_as_one_types(stocked):
    assert "CUBE" in stocked.type("MAT LOAD \t").screen()
    assert stocked.type("CU\n").lines[1] == "MAT LOAD CUBE"


def test_the_viewer_holds_the_labels_in_place(stocked):
    assert "5000 x 60" in stocked.press("f4").screen()
    page = stocked.press("enter", "c-end", "end").screen().splitlines()
    assert page[0].endswith("s59")
    assert page[-3].startswith("day4999")
    assert repr((5000 * 60 - 1) / 7) in page[-2]
    assert "day4999, Sea salt" in stocked.press("c-f").type("sea\n").screen()
    assert "b | c         4         5" in stocked.press("escape", "down", "enter").screen()


def test_file_show_opens_the_viewer_and_a_plot_the_pane(editing):
    driver = editing(CHAIN + "PLOT A\nFILE SHOW A\n").press("c-e", "c-g", "9", "enter", "escape")
    assert "── PLOT A" in driver.screen()
    assert "── PLOT A" not in driver.press("f8").screen()
    driver.until(
        lambda: driver.editor.marks.states.get(driver.editor.buffer.text.ids[driver.editor.buffer.row])
    )
    assert "── PLOT A" in driver.press("c-p").screen(160, 30)
    assert "north, Pb: 1.0" in driver.press("c-g", "1", "0", "enter", "escape").screen()


@pytest.mark.parametrize(
    ("line", "back", "expected"),
    [
        ("MAT B=INV(A)", 4, "The inverse"),
        ("PMF X,U,3 / RUNS=5", 3, "RUNS=, a spec"),
        ("READ", 0, "READ <file> TO"),
        ("", 0, "Ctrl+S"),
    ],
)
def test_help_is_for_the_word_under_the_cursor(editing, line, back, expected):
    assert expected in editing(line).press("end", *["left"] * back, "f1").screen()
