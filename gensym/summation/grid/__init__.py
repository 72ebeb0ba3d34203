"""Sums whose sources lie on a regular grid."""
