"""Checks, limits, threads, compilation and safe writes: what every layer may use."""
