"""Cutting an experiment into rounds, and finding one wiring that serves them all.

Both streaming cores start here. A *site* is a position in a round, which has one PE and one bit of the input.
A *slot* is a connection between two sites, or from a site to the boundary, which any round may use for an
edge.
"""
