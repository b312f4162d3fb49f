"""Numba, and the cache of its machine code."""
