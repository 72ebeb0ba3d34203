"""The parts of `MLS`."""
