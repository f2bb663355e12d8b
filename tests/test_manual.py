"""The lessons play, the examples give the results that they show, and the code in the docs runs."""

import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from survolike import Session, bundled
from survolike.session.batch import check_file
from survolike.session.engine import Engine

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted(bundled.folder("examples").rglob("*.field"))
LESSONS = [
    path
    for path in sorted(bundled.folder("macros").iterdir())
    if path.read_text("utf-8").startswith("/ Lesson")
]
HEAVY = {"SOURCES", "THREEWAY", "MIXTURES"}


@pytest.mark.parametrize(
    "name", [pytest.param(p.stem, marks=[pytest.mark.slow] * (p.stem in HEAVY)) for p in LESSONS]
)
def test_a_lesson_plays_to_its_end(run, name):
    text = run(f"/{name}")
    assert text.count("\n>|") > 20 and "Warning" not in text


def test_a_lesson_spares_the_users_matrices(run, session):
    run("/EIGEN\n/AMBIGUITY\nMAT X=CON(1,1,7)\n/LEASTSQUARES")
    assert session["X"].values.item() == 7 and "F2" in session and "SPRING" not in session


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_an_example_gives_the_results_that_it_shows(example, tmp_path):
    shutil.copytree(example.parent, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("matrices"))
    with closing(Engine(tmp_path, rehearsal=True)) as engine:
        text, differences = check_file(engine, tmp_path / example.name)
    assert "\n>|" in text and not differences, "\n".join(differences)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_code_in_a_page_runs(page, tmp_path):
    blocks = re.findall(r"^```(field|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    with Session(tmp_path) as session:
        for kind, code in blocks:
            if kind == "field":
                assert "taken as prose" not in session.run(code)
    if program := "\n".join(code for kind, code in blocks if kind == "python"):
        done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], anchor
