"""Sweeps over the surface code or over circuits, that survive a kill."""
