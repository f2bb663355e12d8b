"""Survo's statistical commands. Each prints legible tables, and stores matrices under Survo's names."""
