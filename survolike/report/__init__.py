"""A field as one self-contained HTML page. Nothing is run: it shows what the field and its workspace hold."""

from survolike.report.page import render

__all__ = ["render"]
