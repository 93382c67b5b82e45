"""Choosing analyses where inputs scatter or responses are noisy."""
