"""The rules by which a solver decodes each window afresh, in one pass or more. Start with `rules.py`."""
