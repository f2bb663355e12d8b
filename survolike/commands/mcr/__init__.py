"""Multivariate curve resolution, and the preparation of spectra for it."""
