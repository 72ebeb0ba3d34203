"""`RBF`, and the three ways to solve its equations."""
