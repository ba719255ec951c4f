"""What each core is made of, counted from its plan with no tool. `flow/area` turns the counts into LUTs.

`dedicated.py` and `folded.py` have the same four functions, which `gateware/cores.py` lists by core.
"""
