"""A writer turns a graph into one format. It knows the graph's operations, and nothing of any model."""
