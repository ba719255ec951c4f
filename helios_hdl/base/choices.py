"""The names that options take. They stand apart so that `helios --help` loads no library."""

from typing import Any

PES = ("fast", "paper")
FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
ENGINES = ("model", "verilator", "amaranth")
METHODS = ("auto", "flat", "shapes")
#: What a sweep of circuits compares, as options of a design.
MODES: dict[str, dict[str, Any]] = {
    "plain": {},
    "one-pass": {"correlated": True, "passes": 1},
    "two-pass": {"correlated": True, "passes": 2},
}
#: Each design option that has no effect without one of some others.
ONLY_WITH: dict[str, tuple[str, ...]] = {
    "passes": ("correlated",),
    "min_hint": ("correlated",),
    "hint_strength": ("correlated",),
    "confidence_limit": ("confidence",),
    "fifo_depth": ("window", "folded"),
}
