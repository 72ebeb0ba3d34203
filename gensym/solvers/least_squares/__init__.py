"""`LeastSquares` and its choice of knots."""
