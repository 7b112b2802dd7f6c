"""Numba forms of the kernels: serial, without the GIL, cached on disk."""
