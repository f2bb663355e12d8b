"""PLOT and HISTO, and the pictures that methods add to them."""
