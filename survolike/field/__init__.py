"""The text model: lines and their results, blocks, specifications, and what a line can see."""

from survolike.field.document import Edit, Field, Line, split_control
from survolike.field.outline import Block
from survolike.field.scope import Scope
from survolike.field.words import Word

__all__ = ["Block", "Edit", "Field", "Line", "Scope", "Word", "split_control"]
