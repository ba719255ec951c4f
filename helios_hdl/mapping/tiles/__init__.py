"""Cutting the plane into tiles that share one set of PEs. Start with `tile.py`.

The *plane* is all the sites of one round, and a *tile* is a piece of it. `seating.py` gives each site its
tile and its PE there. `tile.py` makes one wiring that serves every tile, `sources.py` adds what the hints
read, and `kinds.py` makes the table.
"""
