"""Sucros: macros that work the editor's keys. A listing is compiled, then played on a `Stage`."""

from survolike.language.sucro.compiler import Program, compile_listing
from survolike.language.sucro.player import Player
from survolike.language.sucro.protocols import Audience, Stage

__all__ = ["Audience", "Player", "Program", "Stage", "compile_listing"]
