"""Support for the numba kernels: compilation, vector maths, memory, random streams and threads."""
