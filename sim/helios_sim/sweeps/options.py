"""The options that a sweep of circuits takes. They stand apart so that `helios --help` loads no library."""

from collections.abc import Mapping
from typing import Any

from helios_hdl.base.errors import HeliosError
from helios_hdl.design.config import OPTIONS, default_passes
from helios_hdl.design.file.format import key_of, round_period_of
from helios_hdl.design.file.reader import Request

#: The modes that a sweep of circuits compares, each as the options that it sets.
MODES: dict[str, dict[str, Any]] = {
    "plain": {},
    "one-pass": {"correlated": True, "passes": 1},
    "two-pass": {"correlated": True, "passes": 2},
}
#: The options that every point of one sweep shares, in the order in which the CSV lists them.
SWEEP_OPTIONS = (
    *("folded", "window", "commit", "fifo_depth", "round_period", "erasures", "drop_hyperedges", "time_axis"),
    *("repeat", "hint_strength", "min_hint", "incremental", "tile"),
    *("runtime_weights", "confidence", "confidence_limit", "measurements", "soft_bits", "prior"),
    "suspend",
)
#: Those of them that a mode with no hints leaves out.
HINT_OPTIONS = ("hint_strength", "min_hint")
#: The options that a sweep takes a list of, and the name of that list.
_LISTED = {"distance": "distances", "circuit": "circuits", "pe": "pes", "max_weight": "max_weights"}
#: The options that change nothing that a sweep counts. Soft bits imply the first.
_UNSEEN = ("measurements", "correction")


def default_modes(options: dict[str, Any]) -> list[str]:
    """The modes that a sweep compares by default. On an incremental core, a second pass must be asked for."""
    return [
        mode for mode, own in MODES.items() if own.get("passes", 1) == 1 or not options.get("incremental")
    ]


def require_no_processor(options: Mapping[str, Any]) -> None:
    if options.get("processor"):
        raise HeliosError(
            "A sweep cannot take a processor. Run `helios simulate --processor` for each distance and noise."
        )


def arguments_for(request: Request) -> dict[str, Any]:
    """The arguments of `sweep` for the one decoder of a design file."""
    require_no_processor(request.options)
    options = dict(request.options)
    passes = options.pop("passes", default_passes(options.get("incremental", False)))
    hints = {"correlated": True, "passes": passes} if options.pop("correlated", False) else {}
    modes = [mode for mode, own in MODES.items() if own == hints]
    if not modes:
        raise HeliosError(f"{request.where('passes')}: A sweep has one pass or two. Use `helios simulate`.")
    found: dict[str, Any] = {"modes": modes} if "distance" not in options else {}
    if options.get("length") == options.get("distance"):
        options.pop("length", None)
    for name, value in options.items():
        if name in _LISTED:
            found[_LISTED[name]] = [value]
        elif name in _UNSEEN:
            continue
        elif name in (*SWEEP_OPTIONS, "spread"):
            found[name] = value
        elif name not in OPTIONS or value != OPTIONS[name].default:
            key = key_of(name)
            raise HeliosError(f"{request.where(key)}: A sweep cannot take {key}. Use `helios simulate`.")
    if (period := round_period_of(request.settings)) and ("folded" in options or "window" in options):
        found["round_period"] = period
    return found
