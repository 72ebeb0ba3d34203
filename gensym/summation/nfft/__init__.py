"""Sums through the Fourier domain."""
