"""Sweeps over the surface code that survive a kill."""
