import pytest

QUICK = "RUNS=3 SEARCH=0"


@pytest.fixture
def fitted(run, session):
    """A session with a named model of the paper's case 1: Coal, Soil, Copper and Salt."""
    run(
        f"PMF SIMULATE / CASE=1 SAMPLES=50\nPMF X,U,4 / TOTAL=PM2.5 GMIN=-0.1 {QUICK}\nPMF MATCH TRUE / RENAME=1"
    )
    return session


@pytest.fixture
def told(run):
    """Runs a field, and returns its results as one line of text."""
    return lambda text: " ".join(
        word for line in run(text).splitlines() if line.startswith(">|") for word in line[2:].split()
    )
