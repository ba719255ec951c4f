"""The front end of the folded core: from beats to the weighted tiles that a solver asks for.

A *feeder* checks each round, and keeps it until the solver asks: `ring_feeder.py` for the windowed rules, and
`direct_feeder.py` for the incremental ones. `loader.py` then slices the round into tiles, and weighs each
with the sources in `weights`. The stages before a feeder serve every core, and are in `gateware/ports`.
"""
