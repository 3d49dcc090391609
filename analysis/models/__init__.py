"""The models, and `fit_table`, which fits any of them by name."""
