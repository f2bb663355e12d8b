"""The commands, one module for each family. A plug-in needs only the names exported here."""

from survolike.commands.context import Context
from survolike.commands.options import option
from survolike.commands.outcome import Outcome, OutputFile, TextTable
from survolike.commands.registry import command
from survolike.field import Word
from survolike.language.usage import Arguments

__all__ = ["Arguments", "Context", "Outcome", "OutputFile", "TextTable", "Word", "command", "option"]
