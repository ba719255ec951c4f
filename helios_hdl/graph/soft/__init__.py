"""Soft readout: the `levels` of a soft value, and the `sources` of each edge's, which are measurements."""
