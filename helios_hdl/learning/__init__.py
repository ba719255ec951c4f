"""Fitting a circuit's error model to recorded shots, and finding what is wrong with the machine."""
