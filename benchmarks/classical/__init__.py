"""Benchmarks of the classical methods."""
