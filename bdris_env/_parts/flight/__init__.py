"""A drone that carries the surface."""
