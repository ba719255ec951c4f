"""The values that the commands' options take. They stand apart so that `helios --help` loads no library."""

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
ENGINES = ("model", "verilator", "amaranth")
METHODS = ("auto", "flat", "shapes")
PREFERENCES = ("accuracy", "area", "latency")
