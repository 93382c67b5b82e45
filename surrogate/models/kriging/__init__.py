"""Kriging: correlation functions, the fitted process, its likelihood, and the regressor."""
