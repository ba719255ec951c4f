"""What surrounds a decoder on a board: the serial link, and the on-chip experiment. `top.py` is the top."""
