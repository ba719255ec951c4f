"""Helios HDL: a generator of FPGA Union-Find decoders. The names in `__all__` are the public interface."""

from typing import TYPE_CHECKING

from .base.lazy import lazy_names

if TYPE_CHECKING:
    from .base.errors import HeliosError, HeliosWarning
    from .design.design import Design
    from .design.recalibrate import weight_writes
    from .flow.generate import generate
    from .flow.synthesis.synth import synthesize
    from .gateware.decoder import Decoder
    from .graph.graph import Graph

__all__ = [
    "Decoder",
    "Design",
    "Graph",
    "HeliosError",
    "HeliosWarning",
    "generate",
    "synthesize",
    "weight_writes",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Decoder": ".gateware.decoder",
        "Design": ".design.design",
        "Graph": ".graph.graph",
        "HeliosError": ".base.errors",
        "HeliosWarning": ".base.errors",
        "generate": ".flow.generate",
        "synthesize": ".flow.synthesis.synth",
        "weight_writes": ".design.recalibrate",
    },
)
