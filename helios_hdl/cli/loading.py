"""Loading the file of `--circuit` or `--dem`, with progress and early refusals for a person who waits."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import stim

from ..base import limits
from ..base.progress import noting_if_slow, progress
from ..graph import stim_files
from ..graph.graph import Graph, LoadedGraph
from ..graph.stim_circuits import model_of_circuit
from ..graph.stim_models import least_edges


@contextmanager
def loading(options: Namespace) -> Iterator[None]:
    """Show progress, and say what is going on if the block takes long."""
    note = f"loading {options.circuit or options.dem}. A large graph can take minutes."
    if not getattr(options, "folded", True):
        note += " With --folded, rounds that repeat are read only a few times."
    with progress("Loading"), noting_if_slow(note):
        yield


def _require_array_holds(program: Any, *, heralded: bool) -> None:
    stim_files.check_size(program)
    limits.require_array_holds("detectors", program.num_detectors)
    # A herald is no end of an edge, so only the graph itself can count the edges of a circuit that has some.
    if not heralded and program.num_detectors * limits.DEGREE > limits.SIGNAL_BITS:
        model = model_of_circuit(program) if isinstance(program, stim.Circuit) else program
        limits.require_array_holds("edges or more", least_edges(model))


def graph_from(options: Namespace, *, heralded: bool, is_array: bool = False, **reading: Any) -> LoadedGraph:
    """The graph of the file that the flags name. The file is read once, so it may be a pipe.

    With `is_array`, a file that the dedicated array cannot hold is refused before its graph is built.
    """
    is_circuit = options.circuit is not None
    kind = stim.Circuit if is_circuit else stim.DetectorErrorModel
    program, path = stim_files.load(options.circuit if is_circuit else options.dem, kind)
    if is_array:
        _require_array_holds(program, heralded=heralded)
    if is_circuit:
        return replace(Graph.from_circuit(program, heralded=heralded, **reading), path=path)
    return replace(Graph.from_detector_error_model(program, **reading), path=path)
