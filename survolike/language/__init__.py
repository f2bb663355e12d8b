"""Parsing and evaluation: commands, arithmetic, MAT and sucros. The syntax is in the folder `grammar`."""
