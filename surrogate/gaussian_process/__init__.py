"""What every Gaussian process here shares: the algebra, the kernels and the likelihood."""
