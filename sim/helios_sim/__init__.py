"""Simulation of Helios decoders. The names in `__all__` are the public interface."""

from typing import TYPE_CHECKING, Any

from helios_hdl.base.extras import optional_module
from helios_hdl.base.lazy import lazy_names

if TYPE_CHECKING:
    from helios_hdl.shots.report import Report

    from .decoder import SimulatedDecoder
    from .pictures.page import show
    from .planning.choice import plan
    from .prediction import predict
    from .reference.decoder import ReferenceDecoder
    from .reference.staged import decode_staged
    from .simulation import simulate
    from .sweeps.plot import plot_sweep
    from .sweeps.run import sweep
    from .sweeps.store import read_sweep
    from .vectors import bundle

__all__ = [
    "ReferenceDecoder",
    "Report",
    "SimulatedDecoder",
    "bundle",
    "decode_staged",
    "plan",
    "plot_sweep",
    "predict",
    "read_sweep",
    "show",
    "simulate",
    "sinter_decoders",
    "sweep",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "ReferenceDecoder": ".reference.decoder",
        "Report": "helios_hdl.shots.report",
        "SimulatedDecoder": ".decoder",
        "bundle": ".vectors",
        "decode_staged": ".reference.staged",
        "plan": ".planning.choice",
        "plot_sweep": ".sweeps.plot",
        "predict": ".prediction",
        "read_sweep": ".sweeps.store",
        "show": ".pictures.page",
        "simulate": ".simulation",
        "sweep": ".sweeps.run",
    },
)


def sinter_decoders() -> dict[str, Any]:
    """For `sinter collect --custom_decoders_module_function helios_sim:sinter_decoders`."""
    optional_module("sinter")
    from .sinter_adapter import SinterDecoder

    return {
        "helios": SinterDecoder(),
        "helios-correlated": SinterDecoder(correlated=True),
        "helios-one-pass": SinterDecoder(correlated=True, passes=1),
        "helios-incremental": SinterDecoder(correlated=True, folded=True, incremental=True),
        "helios-postselected": SinterDecoder(correlated=True, passes=1, confidence=True, confidence_limit=4),
    }
