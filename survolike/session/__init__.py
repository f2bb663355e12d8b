"""Activates a line: finds its command, runs it, and commits what it returns."""

from survolike.session.api import Session

__all__ = ["Session"]
