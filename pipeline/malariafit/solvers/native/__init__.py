"""Machine code for generated kernels. numba would take ten times as long to compile their long, plain arithmetic."""
