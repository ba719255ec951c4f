"""The references for the folded core, in the gateware's parts. They have no clock.

`frontend.py` weighs the rounds, `windowed.py` and `incremental.py` are the two solvers, and `backend.py`
finds the flips. A *walk* joins them, and follows a stream from result to result. They read the same table and
the same hint wires as the hardware does, and tests/oracle checks those.
"""
