"""Paying only for the analysis that is needed: which stages to run, and at which level."""
