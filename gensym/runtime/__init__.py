"""What compiled kernels run on: the hot loops, the loader and the cache."""
