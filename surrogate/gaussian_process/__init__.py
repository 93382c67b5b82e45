"""What kriging and the Voronoi blend's local fits share: correlation functions and their likelihood."""
