"""The Laplacian, the Newton potential and the projection of a radial function."""
