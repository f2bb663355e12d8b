"""Survo's text commands. Most edit typed lines, so they act only when activated, and `run` passes them by."""
