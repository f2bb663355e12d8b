"""The MAT commands."""
