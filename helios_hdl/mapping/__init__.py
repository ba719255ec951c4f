"""Mapping a graph onto hardware.

`fold` finds the table with which one round's PEs serve every round, and `tiles` lets a few PEs serve a whole
round. `window.py` makes the graph of the dedicated array's sliding window.
"""
