"""Approximation concepts: analyse, solve an explicit subproblem within move limits, and repeat.

A method is one approximation and one solver, after Sugimoto's "On the Dual Method, the New Dual Method
and Approximation Methods". They are paired in `optimizers.classical.catalogue`.
"""
