"""Points in space: the site tree, lattices and orderings."""
