"""What cannot be read off one analysis: statistics over the inputs' scatter, and means of noisy responses."""
