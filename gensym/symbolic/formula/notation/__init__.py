"""Formula text, in any of the usual notations, to a syntax tree. Nothing is executed."""
