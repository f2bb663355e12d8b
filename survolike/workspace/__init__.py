"""Stored values and the record of how they were made: the folder `matrices/` beside a field."""

from survolike.workspace.records import Change, Entry, Step
from survolike.workspace.store import Workspace

__all__ = ["Change", "Entry", "Step", "Workspace"]
