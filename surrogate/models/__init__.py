"""The alternatives to the Voronoi blend."""
