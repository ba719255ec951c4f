"""Helios HDL: a generator of FPGA Union-Find decoders. The names in `__all__` are the public interface."""

from typing import TYPE_CHECKING

from .base.lazy import lazy_names

if TYPE_CHECKING:
    from .base.errors import HeliosError as HeliosError
    from .base.errors import HeliosWarning as HeliosWarning
    from .design.design import Design as Design
    from .design.processors import compile_program as compile_program
    from .design.recalibrate import weight_writes as weight_writes
    from .flow.generate import generate as generate
    from .flow.synthesis.synth import synthesize as synthesize
    from .gateware.decoder import Decoder as Decoder
    from .graph.graph import Graph as Graph
    from .graph.processor.machine import Machine as Machine
    from .learning.learn import learn as learn
    from .shots.beats import beats as beats

__getattr__, __dir__, __all__ = lazy_names(
    __name__,
    {
        "Decoder": ".gateware.decoder",
        "Design": ".design.design",
        "Graph": ".graph.graph",
        "HeliosError": ".base.errors",
        "HeliosWarning": ".base.errors",
        "Machine": ".graph.processor.machine",
        "beats": ".shots.beats",
        "compile_program": ".design.processors",
        "generate": ".flow.generate",
        "learn": ".learning.learn",
        "synthesize": ".flow.synthesis.synth",
        "weight_writes": ".design.recalibrate",
    },
)
