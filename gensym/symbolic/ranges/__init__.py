"""For which values of a parameter, or in which dimensions, a kernel is positive definite."""
