"""Simulation of Helios decoders. The names in `__all__` are the public interface."""

import os
from typing import TYPE_CHECKING, Any

from helios_hdl.base.extras import optional_module
from helios_hdl.base.lazy import lazy_names

if TYPE_CHECKING:
    from helios_hdl.shots.report import Report as Report

    from .decoder import SimulatedDecoder as SimulatedDecoder
    from .pictures.page import show as show
    from .planning.choice import plan as plan
    from .prediction import predict as predict
    from .processor.noisy_machine import NoisyMachine as NoisyMachine
    from .reference.decoder import ReferenceDecoder as ReferenceDecoder
    from .reference.staged import decode_staged as decode_staged
    from .session import Session as Session
    from .simulation import simulate as simulate
    from .sweeps.plot import plot_sweep as plot_sweep
    from .sweeps.run import sweep as sweep
    from .sweeps.store import read_sweep as read_sweep
    from .sweeps.suppression import fit_lambda as fit_lambda
    from .vectors import bundle as bundle

__getattr__, __dir__, __all__ = lazy_names(
    __name__,
    {
        "NoisyMachine": ".processor.noisy_machine",
        "ReferenceDecoder": ".reference.decoder",
        "Report": "helios_hdl.shots.report",
        "Session": ".session",
        "SimulatedDecoder": ".decoder",
        "bundle": ".vectors",
        "decode_staged": ".reference.staged",
        "fit_lambda": ".sweeps.suppression",
        "plan": ".planning.choice",
        "plot_sweep": ".sweeps.plot",
        "predict": ".prediction",
        "read_sweep": ".sweeps.store",
        "show": ".pictures.page",
        "simulate": ".simulation",
        "sweep": ".sweeps.run",
    },
)
__all__ += ["sinter_decoders"]


def sinter_decoders(*design_files: str | os.PathLike[str]) -> dict[str, Any]:
    """For `sinter collect --custom_decoders_module_function helios_sim:sinter_decoders`.

    Each design file adds a decoder with that file's options, under the file's name without its suffix. It
    decodes each task's own error model, and if it has a window, its look-ahead is that model's distance.
    """
    optional_module("sinter")
    from .sinter_adapter.designs import all_decoders

    return all_decoders(design_files)
