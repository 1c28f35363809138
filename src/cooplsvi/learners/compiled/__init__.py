"""Numba kernels that work on sufficient statistics, so an episode costs the same however many came before."""
