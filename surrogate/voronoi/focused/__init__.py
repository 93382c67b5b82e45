"""The Voronoi blend as the optimiser needs it: from very few samples, and most accurate near one point."""
