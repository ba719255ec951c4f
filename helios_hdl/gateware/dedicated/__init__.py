"""The dedicated array: a PE for each vertex and a growth unit for each edge, as in the Helios paper.

`block.py` and `sliding.py` are the two cores that use it. Each feeds a `Solver`, which is the array with its
control.
"""
