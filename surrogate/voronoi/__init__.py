"""The Voronoi blend of local quadratics (Hirokawa and Fujita, 2006), without building the diagram."""
