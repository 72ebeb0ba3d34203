"""Kernel splitting: meshes for what is smooth, and the cell sum for what is left."""
