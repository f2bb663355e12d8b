"""Recording, and playback in plain view."""

import random

import pytest

from survolike.session.stage import play_keys

TEXT = "Some words here\n\nMAT A=IDN(2)\nMAT LOAD A\n>|old\n>|older\nA|labelled line\n3*4=\nmat dim A\nlast\n"
KEYS = ["left", "right", "up", "down", "home", "end", "c-left", "c-right", "enter", "backspace", "delete"] * 3
KEYS += [
    *"ab -+/{}硫",
    "c-k",
    "c-d",
    "c-n",
    "f6",
    "insert",
    "escape",
    "escape",
    "escape",
    "c-home",
    "c-z",
    "s-left",
]


@pytest.mark.parametrize("seed", range(12))
def test_playing_a_recording_repeats_any_keys(editing, seed):
    driver, chance = editing(TEXT).press("down", "down", "escape", "down"), random.Random(seed)
    before, cursor = driver.lines[:], driver.editor.buffer.cursor
    driver.press("f2", "t", "s").type("any\n").press(*chance.choices(KEYS, k=40), "f2", "t", "e")
    lines, *after = play_keys(driver.editor.engine, "study.field", before, *cursor, "ANY", None)
    assert "\n".join(map(str.rstrip, lines)).rstrip() == "\n".join(map(str.rstrip, driver.lines)).rstrip()
    assert tuple(after) == driver.editor.buffer.cursor


def test_the_listing_is_readable_and_plays_below_a_call(editing, run, tmp_path):
    driver = editing("").press("f2", "t", "s").type("sum\nmat A=IDN(2)\x1b\nMAT LOAD Q\x1b")
    driver.press("backspace").type("A\x1b\n- 2+2=\x1b").press("left", "left", "f2", "t", "e")
    assert (tmp_path / "SUM.sucro").read_text().splitlines() == [
        "{ins on}MAT A=IDN(2){act}{enter}",
        "MAT LOAD A{act}{enter}",
        "-{sp}2+2={act}{line end}{l2}{end}",
    ]
    assert run("/SUM").splitlines()[1:] == [f">|{line.removeprefix('>|')}" for line in driver.lines]


def test_prompts_and_keys_steer_a_sucro(editing, tmp_path):
    listing = "{tempo 0}\n- prompt How many?\n-   default 1\n-   answer W1\n{R}Got {print W1}\n- on key\n"
    (tmp_path / "ASK.sucro").write_text(
        listing + "-   key Y: goto Yes\n-   key N: continue\n no{end}\n+ Yes:  yes\n"
    )
    driver = editing("/ASK\n>|old\nbelow\n").press("escape", wait=False).shows("How many? 1")
    driver.press("4", "2", "enter", wait=False).shows("Waiting for a key").shows("Got 42")
    assert driver.lines == ["/ASK", ">|old", "below"]
    assert driver.press("n").lines == ["/ASK", ">|Got 42 no", "below"]


def test_pause_step_and_stop(editing, tmp_path):
    (tmp_path / "SLOW.sucro").write_text("{tempo 100000}abcdef{end}\n")
    driver = editing("").press("f2", "m", "enter", " ", wait=False).shows("Paused")
    driver.until(lambda: driver.editor.modes[-1].frame).press("right", wait=False).shows("│a\n")
    driver.press("right", wait=False).shows("│ab\n").press("right", wait=False).shows("│abc\n")
    assert driver.press(".").lines == ["abc"]
    assert driver.press("c-z").lines == [""]


def test_the_tour_starts_from_its_key(editing):
    driver = editing("mine\n").press("c-t", wait=False).shows("Playing /TOUR").press(*"+" * 8, wait=False)
    driver.shows("Waiting for a key").shows("Welcome").press("escape")
    assert driver.lines == ["mine", "", "/TOUR"]
