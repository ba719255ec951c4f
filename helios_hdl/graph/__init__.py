"""The decoding graph, and all that can be worked out from it with no thought of hardware.

`graph.py` defines it, and `sources.py` makes one from a Stim file or a surface code. `layout` cuts it into
rounds, `window.py` slides the dedicated array's window over those, and `fold` makes the folded core's table.
"""
