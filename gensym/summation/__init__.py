"""Kernel sums: the planner, and a file or folder for each method."""
