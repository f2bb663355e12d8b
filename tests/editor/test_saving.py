"""No text is lost: neither the user's nor someone else's."""

import pytest

from survolike.editor.document import Document
from survolike.errors import InputError


@pytest.mark.parametrize("text", ["a\r\nb\r\n", "a\nb", "a\n\n\n", "a\u2028\x0cb\n"])
def test_line_ends_stay_as_they_were(editing, text):
    assert editing(text).press("x", "c-s").path.read_bytes().decode() == "x" + text


def test_a_notepad_file_is_read_and_saved_as_utf8(editing, tmp_path):
    (tmp_path / "study.field").write_bytes("µg\r\n".encode("utf-16"))
    assert editing().press("1", "c-s").path.read_bytes() == "1µg\r\n".encode()


@pytest.mark.parametrize(("answer", "kept"), [("escape", "theirs\n"), ("o", "my text\n"), ("l", "theirs\n")])
def test_a_file_changed_by_someone_else_is_not_overwritten_unasked(editing, answer, kept):
    driver = editing("text\n").type("my ")
    driver.path.write_text("theirs\n")
    assert "changed on disk" in driver.press("c-s").screen()
    assert driver.path.read_text() == "theirs\n"
    assert driver.press(answer).path.read_text() == kept
    if answer == "l":
        assert driver.lines == ["theirs"]
        assert driver.press("c-z").lines == ["my text"]


def test_saving_under_another_name_asks_before_it_replaces(editing, tmp_path):
    (tmp_path / "other.field").write_text("theirs\n")
    driver = editing("SAVE other / a title\n").press("escape", "n")
    assert (tmp_path / "other.field").read_text() == "theirs\n"
    driver.press("escape", "y")
    assert (tmp_path / "other.field").read_text() == "SAVE other / a title\n"


def test_quitting_asks_and_discarded_text_is_not_recovered(editing):
    driver = editing("text\n").press("x", "c-q", "escape")
    assert not driver.editor.left
    driver.editor.document.guard()
    driver.press("c-q", "n").close()
    assert editing().lines == ["text"]


def test_a_failed_save_does_not_quit(editing, tmp_path):
    driver = editing().press("x", "f2", "s").type("absent/a\n")
    assert "Cannot write" in driver.screen(200, 20)
    assert driver.editor.document.dirty


def test_recovered_text_does_not_overwrite_a_later_change(editing):
    first = editing("text\n").press("x")
    first.close()
    first.path.write_text("later\n")
    second = editing().press("c-s")
    assert (second.lines, second.path.read_text()) == (["xtext"], "later\n")
    assert second.press("escape", "c-z").lines == ["later"]


def test_the_copy_of_a_living_editor_is_not_taken(editing, tmp_path):
    first = editing("text\n").press("x")
    first.editor.document.guard()
    first.editor.document.recovery._writer.submit(int).result()
    assert editing().lines == ["text"]


@pytest.mark.parametrize(
    ("name", "message"), [("absent/a.field", "no folder"), (".", "cannot read"), ("a.png", "not a field")]
)
def test_what_cannot_be_opened_is_explained(tmp_path, name, message):
    (tmp_path / "a.png").write_bytes(b"\x89PNG\r\n")
    with pytest.raises(InputError, match=message):
        Document(tmp_path / name)


def test_an_untitled_field_keeps_its_results_when_it_is_named(editing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    driver = editing(name=None).type("MAT A=CON(1,1)\x1b")
    driver.press("c-s", "c-u").type("named\n").shows("Saved named.field")
    engine = driver.editor.engine
    states = engine.states(engine.parse((tmp_path / "named.field").read_text(), "named.field"))
    assert [state.status for state in states.values()] == ["fresh"]
    assert engine.workspace.entry("A").field == "named.field"
