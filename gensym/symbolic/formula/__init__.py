"""A user's name, text, expression or callable to a `Radial`, and its stored form."""
