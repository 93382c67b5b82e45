"""Kriging: the fitted process, the search for its parameters, and the regressor."""
