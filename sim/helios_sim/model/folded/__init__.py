"""The cycle-exact model of the folded core, in the gateware's parts: `frontend`, `solver` and `backend.py`.

`core.py` joins them, and works out the clock edge of every event around a result.
"""
