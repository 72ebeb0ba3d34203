"""Kernel sums: one file per method, and the planner."""
