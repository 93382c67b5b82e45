"""Methods that choose each design from a surrogate of all the analyses so far."""
