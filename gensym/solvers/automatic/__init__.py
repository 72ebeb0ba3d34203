"""`gensym.fit`."""
