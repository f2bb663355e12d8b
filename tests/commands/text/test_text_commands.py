import pytest

from survolike import FieldError
from survolike.session.engine import Engine


@pytest.fixture
def activated(tmp_path):
    """The lines of a field after its first line is activated, as in the editor."""
    engine = Engine(tmp_path)

    def activate(*lines):
        field = engine.parse("\n".join(lines))
        for edit in engine.activate(field, 0).effect.edits:
            field.edit(edit)
        return field.raw_lines()[1:]

    yield activate
    engine.close()


def test_sort_takes_numbers_as_numbers_and_leaves_labels_in_place(activated):
    table = ["K|     1111", "A|zinc   10", "lead    9", "tin", "B|iron -2.5"]
    assert activated("SORT A,B,K", *table)[1:] == ["A|iron -2.5", "lead    9", "zinc   10", "B|tin"]
    assert activated("-SORT A,B,K", *table)[1:] == ["A|zinc   10", "lead    9", "iron -2.5", "B|tin"]


def test_sort_keys_count_in_the_order_of_their_marks(activated):
    assert activated("SORT 3,5,2", "B A", "b x", "c w", "A x")[1:] == ["c w", "A x", "b x"]


def test_sort_warns_when_its_key_cuts_a_number(activated):
    assert "only a part" in activated("SORT 3,4,2", " 1", "19", "21")[0]


def test_addresses_count_typed_lines_only(activated):
    assert activated("LINEDEL 3,3", "a", ">|result", "b", "c") == ["a", ">|result", "c"]


def test_copy_takes_blank_lines_and_overwrites_nothing(activated):
    assert activated("COPY 2,3,4", "a", "b", "", "kept") == ["a", "b", "a", "b", "kept"]
    assert activated("COPY CUR+1,CUR+1,END+2", "a") == ["a", "", "a"]


def test_clear_linedel_and_scratch(activated):
    assert activated("CLEAR CUR+1,CUR+2", "A|a", "b", "c") == ["A|", "", "c"]
    assert activated("LINEDEL 2,END,EMPTY", "a", "", " ", "b") == ["a", "b"]
    assert activated("SCRATCH", "a", ">|b") == []


def test_trim_keeps_a_command_word_from_becoming_a_command(activated):
    assert activated("TRIM 12", "we then type MAT A=B", "here", "", "next") == [
        "we then type",
        "*|MAT A=B here",
        "",
        "next",
    ]


def test_form_count_and_set(activated):
    assert activated("FORM 3,4,2", "XXXX 12.12", "Pb 1.005", "Zinc -3")[1:] == ["Pb    1.01", "Zinc -3.00"]
    assert activated("COUNT 3,4,2", " 9", "   a", "   b")[1:] == [" 9 a", "10 b"]
    assert activated("SET 3,4,2", "  =  ;", "a   1", "b")[1:] == ["a = 1;", "b =  ;"]


@pytest.mark.parametrize(("sign", "result"), list(zip("+-*/%", ["3.7", "-3.3", "0.7", "0.1", "5.7"])))
def test_arithmetic_across_a_line(activated, sign, result):
    assert activated(f"C{sign} 3,3,2", "XXX XXX 123.1", "0.2 3.5")[1].split() == ["0.2", "3.5", result]


def test_column_sums_take_whole_numbers_that_stick_out_of_the_image(activated):
    lines = activated("L+ 3,4,2,5", "      XXXX  12.1", "a   -100.1  0.25", "b    100.3  1", "Sum")
    assert lines[-1] == "Sum    0.2   1.3"


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["SORT 3,4,2", "111", "1", "n/a"], "line 4 has n/a"),
        (["SORT 3,4,2", "", "1", "2"], "is blank"),
        (["C/ 3,3,2", "X X 1.1", "1 0"], "division by zero"),
        (["C+ 3,3,2", "X X 1", "9 9"], "18 does not fit"),
        (["FORM 3,3,2", "XX", "a b"], "2 words"),
        (["CLEAR 2,9", "a"], "below the last line"),
        (["COPY 1,1,999999999"], "too far"),
        (["SAVE ../other"], "without a folder"),
        (["LOAD absent"], "no file absent.field"),
    ],
)
def test_bad_input_is_named(activated, lines, message):
    with pytest.raises(FieldError, match=message):
        activated(*lines)


def test_lines_go_to_a_file_and_come_back_as_typed_text(activated, tmp_path):
    activated("SAVEP 2,3,out.txt", "one", "*|>|two")
    assert (tmp_path / "out.txt").read_text() == "one\n>|two\n"
    assert activated("LOADP out.txt", "kept") == ["one", "*|>|two", "kept"]


def test_run_passes_by_text_commands_and_prose_that_begins_like_them(run):
    text = "SAVE study / title\nSCRATCH\nSORT 5,6,4\n1\n2\n1\nSet the seed to 3.\nFind the best fit.\nForm X from U\n"
    assert run(text) == text
