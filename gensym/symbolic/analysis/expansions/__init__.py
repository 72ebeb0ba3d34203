"""Asymptotic expansions in exact arithmetic, next to a point and at infinity."""
