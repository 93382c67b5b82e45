"""SUMT: a sequence of unconstrained minimisations of an interior penalty function.

After Cho and Park, "Comparative Studies on Numerical Optimal Design Techniques".
"""
