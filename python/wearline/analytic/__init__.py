"""Solving without random numbers: two machines, the decomposition and the recursion."""
