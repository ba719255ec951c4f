"""The hardware, as Amaranth components. `decoder.py` is the top, and `cores.py` lists what can be inside it.

`dedicated` is the paper's array. The folded core is a `frontend`, a `solver` and a `backend`. `ports` has the
stages around any core, and `shared` has what they all have in common. Every component is made from a plan,
and lists its ports in its docstring.
"""
