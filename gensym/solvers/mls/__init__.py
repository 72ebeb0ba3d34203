"""`MLS` and its local fits."""
