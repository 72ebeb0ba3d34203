"""A folder for each family of solvers, on one base class."""
