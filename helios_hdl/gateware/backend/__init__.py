"""The back end of the folded core: from the solver's flipped edges to Pauli frames and results.

`committer.py` serves the windowed rules, and `tally.py` the incremental ones. The stage that adds measured
outcomes serves every core, and is in `gateware/ports`.
"""
