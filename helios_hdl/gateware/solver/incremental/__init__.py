"""The rules by which a solver keeps its clusters from one batch of rounds to the next. Start with `rules.py`.

docs/architecture.md states them.
"""
