"""The hardware, as Amaranth components. `decoder.py` is the top.

`dedicated` and `folded` are the two ways to build a core, `ports` has the stages around a core, and `shared`
has what they have in common. Every component is made from a plan, and lists its ports in its docstring.
"""
