"""A formula to a checked intermediate form, and that to source text."""
