"""The parts of `AMLS`, `IAMLS` and `Multilevel`."""
