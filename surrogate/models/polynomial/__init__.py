"""Polynomials: their terms, the full fit with a ridge, the sparse fit, and the regressor."""
