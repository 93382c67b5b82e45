"""Attempts, which outlive the run that started them: their state, waiting for one, and judging its end."""
