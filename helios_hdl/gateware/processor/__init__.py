"""The stages that make a processor's decoder of two incremental solvers. Start with `core.py`.

Before the queue, `converter.py` checks each cell's operation and makes its detectors. After it, `feeder.py`
gives each cell its kind, and the usual loader its weights. `reporter.py` is the back end.
"""
