"""DORAR: distributed optimisation by resource addition and reduction.

After Miki, Hiroyasu, Oguri and Ikeda, "Application of DORAR Method to Nonlinear Optimization Problems
with Many Variables". Each element gives up what it can spare, and then all get a little back.
"""
