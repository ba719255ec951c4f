"""The cycle-exact model: the same answers and the same cycles as the gateware, but far quicker to run.

It is compiled with numba, so its state is arrays of records. It touches only the vertices that can change.
"""
