"""One file per solver, on one base class."""
