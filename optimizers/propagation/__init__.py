"""The scatter of the responses at one design: `propagate`, and the `Propagation` that it returns."""
