"""The PARAFAC commands and their pictures."""
