import pytest

from survolike import FieldError, Session
from survolike.session.engine import Engine

FIELD = """k=2
READ x.csv TO X
MAT A=k*X
MAT A=A*2
MAT LOAD A
MAT B=CON(1,1)
MAT LOAD B
MAT_A(1,1)+1.=
"""


@pytest.fixture
def engine(tmp_path):
    (tmp_path / "x.csv").write_text("id,a,b\nr,1,2\ns,3,4\n")
    engine = Engine(tmp_path)
    yield engine
    engine.close()


def ran(engine, text, name="study.field"):
    field = engine.parse(text, name)
    list(engine.run(field))
    return field.text


def not_fresh(engine, text):
    field = engine.parse(text, "study.field")
    return [index for index, state in engine.states(field).items() if state.status != "fresh"]


@pytest.mark.parametrize(
    ("old", "new", "lines"),
    [
        ("", "", []),
        ("k=2", "Some words, and k=2.", []),
        ("MAT A=k*X", "MAT A=k*X / a comment", []),
        ("k=2", "k=3", [2, 3, 4, 7]),
        ("A=A*2", "A=A*3", [3, 4, 7]),
        ("B=CON(1,1)", "B=CON(1,2)", [5, 6]),
        (">|MATRIX B", ">|MATRIX C", [6]),
    ],
)
def test_what_a_change_makes_stale(engine, old, new, lines):
    assert not_fresh(engine, ran(engine, FIELD).replace(old, new)) == lines


def test_a_changed_file_is_stale_until_refreshed(engine, tmp_path):
    text = ran(engine, FIELD)
    (tmp_path / "x.csv").write_text("id,a,b\nr,5,2\ns,3,4\n")
    assert not_fresh(engine, text) == [1, 2, 3, 4, 7]
    field = engine.parse(text + "MAT C=never run", "study.field")
    list(engine.refresh(field))
    assert "MAT_A(1,1)+1.=21" in field.text and not_fresh(engine, field.text) == [8]


def test_activating_a_line_twice_shows(engine):
    field = engine.parse(ran(engine, FIELD), "study.field")
    engine.activate(field, 3)
    assert 3 in not_fresh(engine, field.text)


def test_a_value_from_elsewhere_says_so_and_goes_stale_with_it(engine):
    ran(engine, "MAT Z=CON(1,1)", "other.field")
    text = ran(engine, "MAT Y=Z")
    assert ">|Z came from other.field." in text and not_fresh(engine, text) == []
    ran(engine, "MAT Z=CON(1,2)", "other.field")
    assert not_fresh(engine, text) == [0]


def test_history_goes_back_to_the_file(engine):
    tree = ran(engine, FIELD + "MAT HISTORY A").partition("HISTORY A\n")[2]
    assert [line.strip(">|└─ ") for line in tree.splitlines()] == [
        "A: MAT A=A*2",
        "A: MAT A=k*X",
        "X: READ x.csv TO X",
        "file x.csv",
    ]


def test_slow_commands_are_replayed_only_while_up_to_date(engine, tmp_path, monkeypatch):
    monkeypatch.setattr("survolike.session.engine._SLOW", -1)
    text = ran(engine, FIELD)

    def computed(text):
        field = engine.parse(text, "study.field")
        return [i for i, done in engine.run(field) if not done.replayed and 0 < i < 7], field.text

    assert computed(text) == ([], text)
    assert computed(text.replace("k=2", "k=3"))[0] == [2, 3, 4]
    assert computed(text) == ([], text)
    assert Session(tmp_path)["A"].values.tolist() == [[4, 8], [12, 16]]


def test_the_record_stays_bounded(engine):
    ran(engine, "MAT A=CON(1,1)")
    for _ in range(900):
        ran(engine, "MAT A=A+A/9")
    assert len(engine.workspace.steps_of("study.field")) < 450
    assert ran(engine, "MAT HISTORY A").count("\n") < 50


class TestWriting:
    FIELD = "MAT A=CON(1,1,{})\nWRITE A TO {}"

    @pytest.mark.parametrize("name", ["../out.csv", "matrices/out.csv", "link/out.csv"])
    def test_only_under_the_fields_folder(self, tmp_path, name):
        session = Session(tmp_path / "inner")
        (tmp_path / "inner/link").symlink_to(tmp_path)
        with pytest.raises(FieldError, match="outside|workspace"):
            session.run(self.FIELD.format(1, name))
        assert not list(tmp_path.rglob("out.csv"))

    def test_unless_another_is_allowed(self, tmp_path):
        Session(tmp_path / "inner", allow_write=[tmp_path]).run(self.FIELD.format(1, "../out.csv"))
        assert (tmp_path / "out.csv").exists()

    def test_only_over_its_own_files(self, run, tmp_path):
        run(self.FIELD.format(1, "out.csv"))
        run(self.FIELD.format(2, "out.csv"))
        (tmp_path / "out.csv").write_text("edited by hand")
        with pytest.raises(FieldError, match="OVERWRITE=1"):
            run(self.FIELD.format(3, "out.csv"))
        assert (tmp_path / "out.csv").read_text() == "edited by hand"
        run(self.FIELD.format(3, "out.csv / OVERWRITE=1"))
        assert "3" in (tmp_path / "out.csv").read_text()

    def test_the_first_copy_of_a_run_starts_afresh(self, run, tmp_path):
        for _ in range(2):
            run("a\nb\nCOPY 1,1 TO f.txt\nCOPY 2,2 TO f.txt")
            assert (tmp_path / "f.txt").read_text().split() == ["a", "b"]


def test_a_value_whose_line_is_gone_says_so(engine):
    def run(text):
        field = engine.parse(text, "study.field")
        list(engine.run(field))
        return field.text

    assert ">|" not in run("MAT B=CON(1,1)\nMAT C=B") + run("MAT B=CON(1,1)\nMAT C=B")
    assert run("MAT B2=CON(1,1)\nMAT C=B").endswith(">|B came from an earlier run, not from a line above.")
