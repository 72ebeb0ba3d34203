"""Sums whose sources or targets lie on a regular grid."""
