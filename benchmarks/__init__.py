"""Long runs that produce the figures in docs/. Run each as ``python -m benchmarks.NAME``."""
