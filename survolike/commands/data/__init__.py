"""Data tables: finding one by name, choosing its cases and variables, and the commands that change it."""
