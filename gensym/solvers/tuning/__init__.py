"""Choosing the scale, smoothing and anisotropy from the data."""
