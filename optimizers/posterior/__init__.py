"""What the responses are believed to be, given the observations: one interface, and the kinds behind it."""
