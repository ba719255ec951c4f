"""Running Yosys and nextpnr on a decoder, for its area and its clock. Start with `synth.py`."""
