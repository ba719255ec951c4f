"""From a layout to the folded core's table. Start with `table.py`.

Rounds with the same detectors, weights and observables are of one *kind*, and the table has an entry for
each.
"""
