"""Sweeps: simulating many designs into one CSV, which can be resumed.

A *point* is one design with its noise, and a *chunk* is a run of its shots, which is one row. Start with
`run.py`.
"""
