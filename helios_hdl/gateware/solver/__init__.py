"""The solver, which runs Union-Find on a weighted graph. Start with `solver.py`.

It has PEs for one tile of one round, and keeps the whole window in RAM. It knows nothing of hints, heralds,
measurements or calibration. `windowed` and `incremental` are the two sets of rules that it can be built with.

A *visit* reads one tile and its neighbours from RAM, lets the PEs work on it for one cycle, and writes it
back. A *sweep* visits a set of rounds once each, to load them, grow them or commit them. A round is *dirty*
while a further visit might change it. docs/architecture.md has the other words.
"""
