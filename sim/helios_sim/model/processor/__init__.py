"""The cycle-exact model of a processor's decoder, in the gateware's parts. Start with `core.py`.

Its solvers, and its hints, are those of the folded core's model.
"""
