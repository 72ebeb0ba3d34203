"""Approximate moving least squares: `AMLS`, `IAMLS` and `Multilevel`."""
