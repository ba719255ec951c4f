"""The stages that let one tile's PEs serve a whole plane. A core of one tile has none of them.

The controllers and the schedulers go on thinking in rounds. `picker.py` turns each round that a scheduler
chooses into visits to those of its tiles that have work. `slicer.py` cuts each round that is loaded into its
tiles, and `rows.py` puts the tiles' results together again. docs/architecture.md has the picture.
"""
