"""The sources of weight, one in each file. `source.py` says what one is, and the loader combines them."""
