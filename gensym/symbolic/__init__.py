"""Formulas, moments, derivation, transforms, recurrences and positivity proofs."""
