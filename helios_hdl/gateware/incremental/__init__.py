"""The incremental core: a folded core that keeps its clusters from one batch of rounds to the next.

Start with `core.py`. The rules are in docs/incremental.md. The RAM, the growth of edges, the PE's merging and
the choice of visits are those of the `folded` package.
"""
