import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["SURVOLIKE_TRACEBACK"] = "1"  # so that no fault passes for a clear error

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the folder ../shared, with the real data, is absent")
    return SHARED


@pytest.fixture(autouse=True)
def _own_user_folder(tmp_path_factory, monkeypatch):
    """No test reads or writes the macros and recovery files of whoever runs it."""
    monkeypatch.setenv("SURVOLIKE_HOME", str(tmp_path_factory.getbasetemp() / "home"))


@pytest.fixture
def session(tmp_path):
    """A session in the test's own `tmp_path`; `session["A"]` reads or stores a value."""
    from survolike import Session

    with Session(tmp_path) as session:
        yield session


@pytest.fixture
def run(session):
    """Runs field text in `session` and returns the new text. A failure raises survolike.FieldError."""
    return session.run
