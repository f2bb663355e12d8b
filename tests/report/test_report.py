import base64
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from survolike.errors import InputError
from survolike.report import render
from survolike.report.prose import shaped
from survolike.session.engine import Engine

FIELD = """Fine particles <i>here</i>

The data come from a file, and this sentence goes on for so long that
it is broken. Area: 2*3.=

## Results
READ x.csv TO X
MAT LOAD X
PLOT X
MAT Y=X'*X

MATRIX B
/// a b
r 1 2

MAT SAVE B
"""
DATA = 'id,"<script>alert(1)</script>",$x_{\n=1+1,1,2\nb,3,4\n'
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip():
            self.texts.append((self.elements[-1][0], data.strip()))

    def all(self, attribute):
        return [attributes[attribute] for _, attributes in self.elements if attribute in attributes]

    def within(self, *tags):
        return [text for tag, text in self.texts if tag in tags]


@pytest.fixture
def study(tmp_path):
    (tmp_path / "x.csv").write_text(DATA)
    engine = Engine(tmp_path)
    field = engine.parse(FIELD, "study.field")
    list(engine.run(field))
    engine.close()
    (tmp_path / "study.field").write_text(field.text, encoding="utf-8")
    return tmp_path / "study.field"


def edit(path, old, new):
    path.write_text(path.read_text("utf-8").replace(old, new), encoding="utf-8")


def test_the_page_has_prose_tables_figures_and_provenance(study):
    page = Page(render(study))
    assert page.within("h1", "h2") == ["Fine particles <i>here</i>", "Contents", "Results", "Provenance"]
    assert any(text.endswith("so long that it is broken. Area: 2*3.=6") for text in page.within("p"))
    assert {"<script>alert(1)</script>", "$x_{", "=1+1", "r"} <= set(page.within("th"))
    assert "///" not in page.within("th") and "MATRIX B" in page.within("td")
    assert "x.csv" in page.within("td") and "stale" not in " ".join(page.all("class"))
    (source,) = page.all("src")
    assert "$x_{" in "".join(ElementTree.fromstring(base64.b64decode(source.partition(",")[2])).itertext())


def test_the_page_needs_nothing_outside_and_runs_nothing(study):
    html = render(study)
    page = Page(html)
    assert not {tag for tag, _ in page.elements} & {"script", "i", "link", "iframe"}
    assert all(source.startswith("data:") for source in page.all("src")) and "url(" not in html
    assert set(page.all("href")) <= {f"#{name}" for name in page.all("id")}


def test_a_changed_file_marks_all_that_follows_from_it(study):
    edit(study.with_name("x.csv"), "3,4", "3,5")
    before = study.read_bytes()
    html = render(study)
    assert Page(html).all("class").count("entry stale") == 4
    assert "the file x.csv has changed" in html and "Figure 1 (stale)" in html
    assert study.read_bytes() == before and render(study) == html


def test_an_edited_result_is_shown_as_it_stands_and_marked(study):
    edit(study, "MAT LOAD X\n", "MAT LOAD X\n>|forged 99\n")
    page = Page(render(study))
    assert page.all("class").count("entry stale") == 1
    assert any(text.startswith("forged 99") for text in page.within("pre"))


def test_without_a_workspace_the_fields_own_text_is_shown_and_none_is_made(study, tmp_path):
    (tmp_path / "copy").mkdir()
    page = Page(render(shutil.copy(study, tmp_path / "copy")))
    assert any("█" in text for text in page.within("pre")) and "entry stale" in page.all("class")
    assert os.listdir(tmp_path / "copy") == ["study.field"]


def test_an_empty_field_and_a_missing_one(tmp_path):
    (tmp_path / "empty.field").touch()
    assert Page(render(tmp_path / "empty.field")).within("h1") == ["empty"]
    with pytest.raises(InputError, match="there is no file"):
        render(tmp_path / "none.field")


@pytest.mark.parametrize(
    ("lines", "kinds"),
    [
        (["Methods"], ["heading"]),
        (["That is all."], ["paragraph"]),
        (["Methods", "-------", "We used", "- one", "  more", "- two"], ["heading", "paragraph", "list"]),
        (["a    1", "b    2"], ["verbatim"]),
    ],
)
def test_plain_text_keeps_its_shape(lines, kinds):
    assert [part.kind for part in shaped(lines)] == kinds


@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="Chromium is not installed")
def test_a_browser_shows_and_prints_the_page(study, tmp_path):
    page, paper = tmp_path / "study.html", tmp_path / "study.pdf"
    page.write_text(render(study), encoding="utf-8")

    def browse(*actions):
        quiet = "gpu quic background-networking component-update sync"
        flags = ["--headless", "--no-first-run", *(f"--disable-{what}" for what in quiet.split())]
        flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
        command = [BROWSER, *flags, f"--user-data-dir={tmp_path / 'profile'}", *actions, page.as_uri()]
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True).stdout

    seen = Page(browse("--dump-dom"))
    assert "<script>alert(1)</script>" in seen.within("th") and "script" not in dict(seen.elements)
    browse(f"--print-to-pdf={paper}")
    assert 1 <= len(re.findall(rb"/Type /Page\b", paper.read_bytes())) <= 2
