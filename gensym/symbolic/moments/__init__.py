"""Moments, orthogonal polynomials, and the derivation of generating functions."""
