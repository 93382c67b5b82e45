"""Models outside Python: each describes its prediction as a graph, and each format has one writer of that."""
