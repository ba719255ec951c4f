"""The folded core: PEs for one round, with the whole window in RAM. Start with `core.py`.

A *visit* reads one round of the window and its two neighbours from RAM, lets the PEs work on it for one
cycle, and writes it back. A *sweep* visits a set of rounds once each, to load them, grow them or commit them.
A round is *dirty* while a further visit might change it. docs/glossary.md has the other words.
"""
