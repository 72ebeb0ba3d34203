"""What a formula is made of, and the record `Radial` that holds its pieces."""
