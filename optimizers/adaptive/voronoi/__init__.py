"""One objective: trust-region descents on the Voronoi blend, with rules 2 and 3 in between."""
