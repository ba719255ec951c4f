"""The options that a sweep of circuits takes. They stand apart so that `helios --help` loads no library."""

from typing import Any

#: The modes that a sweep of circuits compares, each as the options that it sets.
MODES: dict[str, dict[str, Any]] = {
    "plain": {},
    "one-pass": {"correlated": True, "passes": 1},
    "two-pass": {"correlated": True, "passes": 2},
}
#: The options that every point of one sweep shares, in the order in which the CSV lists them.
SWEEP_OPTIONS = (
    *("folded", "window", "commit", "fifo_depth", "round_period", "erasures", "drop_hyperedges", "time_axis"),
    *("repeat", "hint_strength", "min_hint"),
)
#: Those of them that a mode with no hints leaves out.
HINT_OPTIONS = ("hint_strength", "min_hint")
