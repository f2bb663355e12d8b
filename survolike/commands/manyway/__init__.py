"""Commands for many-way arrays: slicing, unfolding and folding, and the corrections of fluorescence."""
