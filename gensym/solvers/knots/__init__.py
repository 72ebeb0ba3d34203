"""The parts of `LeastSquares`."""
