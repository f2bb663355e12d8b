"""Activates a line: finds its command, runs it, and commits what it returns.

Nothing is imported here, so that the editor can show a field before the commands are loaded.
"""
