"""The one step from options to a plan. It chooses the core, and refuses options that do not go together."""

import stim

from ..base.errors import HeliosError, require_integer
from ..graph.graph import LoadedGraph
from ..mapping.processor.sample import ProcessorGraph
from .config import Config
from .plans.dedicated import plan_block, plan_window
from .plans.folded import plan_folded
from .plans.incremental import plan_incremental
from .plans.length import require_loop
from .plans.plan import Plan
from .plans.processor import check_processor, plan_processor


def lower(config: Config, graph: LoadedGraph) -> Plan:
    """Work out the decoder that `config` describes for `graph`, or raise `HeliosError` if there is none."""
    if isinstance(graph, ProcessorGraph):
        check_processor(config)
    if config.incremental:
        _check_incremental(config)
    elif config.suspend:
        raise HeliosError("--suspend is a rule of the incremental core. Add --incremental, or leave it out.")
    if config.tile is not None and not config.folded:
        raise HeliosError("--tile shares the PEs of the folded core. Add --folded, or leave out --tile.")
    if config.soft_bits and not (config.folded and config.measurements):
        raise HeliosError(
            "--soft-bits weighs the measurements that the folded core takes. Give both --folded and "
            "--measurements, or leave out --soft-bits."
        )
    _check_any_core(config, graph)
    if config.folded and config.pe != "fast":
        raise HeliosError("The folded core has only the fast PE. Leave out --pe or --folded.")
    if isinstance(graph, ProcessorGraph):
        return plan_processor(config, graph)
    if config.incremental:
        return plan_incremental(config, graph)
    if config.folded:
        return plan_folded(config, graph)
    _check_dedicated(config, graph)
    if config.window is None or config.commit is None:
        return plan_block(config, graph)
    return plan_window(config, graph, rounds=config.window, commit=config.commit)


def _check_any_core(config: Config, graph: LoadedGraph) -> None:
    if (config.window is None) != (config.commit is None):
        raise HeliosError("--window and --commit go together. For distance d, try 2d and d.")
    if config.window is not None:
        require_integer("--commit must be less than the window, so it", config.commit, 1, config.window - 1)
    if graph.heralds and not config.erasures:
        raise HeliosError("The graph has heralds, which need the erasure input. Set erasures=True.")
    if config.length is not None and not config.streams:
        raise HeliosError("A Stim file sets its own rounds. Leave out --rounds, or add --folded.")
    if config.repeat is not None:
        _check_repeat(config, graph)
    is_measured = isinstance(graph.origin, stim.Circuit) and graph.origin.num_measurements
    if config.measurements and not (is_measured or isinstance(graph, ProcessorGraph)):
        raise HeliosError(
            "Only a circuit says which measurements make each detector. "
            "Give one with --circuit, or leave out --measurements."
        )


def _check_repeat(config: Config, graph: LoadedGraph) -> None:
    require_loop(graph)
    if not config.folded:
        raise HeliosError(
            "Only the folded core runs a loop at any count. Add --folded, which is other hardware, or leave "
            "out --repeat and put that count in the circuit."
        )
    if config.length is not None:
        raise HeliosError("--repeat and --rounds both set the length. Leave out one of them.")


def _check_incremental(config: Config) -> None:
    needed = {"--folded": config.folded or None, "--window": config.window, "--commit": config.commit}
    if missing := [flag for flag, value in needed.items() if value is None]:
        message = f"--incremental is a mode of the folded core with a window. Add {' and '.join(missing)}."
        if config.window is None or config.commit is None:
            message += (
                " A commit of 1 answers soonest, and the window should be the commit plus the distance."
            )
        raise HeliosError(message)
    if config.correlated and config.passes > 2:
        raise HeliosError(
            f"--incremental makes two passes at most, and not {config.passes}, since each has a solver of "
            "its own. Give --passes 2, or leave out --incremental."
        )


def _check_dedicated(config: Config, graph: LoadedGraph) -> None:
    if graph.loops:
        raise HeliosError(
            "The graph was made with folded=True, so it leaves out most of a loop. Give the design "
            "folded=True too, or make the graph without it."
        )
    if config.runtime_weights and config.window is not None:
        raise HeliosError(
            "Run-time weights cover one weight for each edge, and --window wires in several. "
            "Leave out --runtime-weights or --window (with its --commit), or add --folded."
        )
    if config.erasures and config.window is not None:
        raise HeliosError(
            "Erasure flags belong to a block. Leave out --erasures or --window (with its --commit), "
            "or add --folded."
        )
    if config.measurements and config.window is not None:
        raise HeliosError(
            "A stream of measurements needs each round's kind. Add --folded, or leave out --measurements."
        )
