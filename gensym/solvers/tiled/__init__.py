"""Fits and predictions on Dask arrays."""
