"""Building a bitstream, with the open ECP5 tools or with Vivado. Start with `bitstream.py`."""
