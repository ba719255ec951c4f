"""A processor: a grid of cells that can run any program. Start with `machine.py`.

docs/machine.md defines the machine. This package follows that page, and knows nothing of the decoder.
"""
