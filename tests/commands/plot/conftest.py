import pytest

from survolike.session.display import figures
from survolike.session.engine import Engine


@pytest.fixture
def drawn(tmp_path):
    """Runs field text in the test's folder, or in another, and returns the figure of its last command."""

    def draw(text, folder=tmp_path):
        engine = Engine(folder)
        try:
            *_, (_, last) = engine.run(engine.parse(text))
        finally:
            engine.close()
        (figure,) = figures(last.effect.parts)
        return figure

    return draw
