"""SymPy to source text; the cache and the loader."""
