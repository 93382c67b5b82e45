"""Voronoi cells from distances alone: weights, neighbours, vertices and pyramids."""
