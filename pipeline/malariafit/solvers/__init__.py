"""The two integrators, the SciPy reference that checks them, and the cache of their compiled kernels."""
