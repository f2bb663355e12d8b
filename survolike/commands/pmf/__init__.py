"""The commands of positive matrix factorisation."""
