"""What the keys do. Each docstring is a line of the help page."""
