"""Searching a cheap function: a genetic algorithm, then SQP."""
