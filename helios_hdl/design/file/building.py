"""From a request to a design: loading its source, and checking it against the design file."""

import re
from dataclasses import replace
from typing import Any

import stim

from ...base import limits
from ...base.errors import HeliosError, warn
from ...graph.graph import Graph, LoadedGraph
from ...graph.prior import Prior
from ...graph.stim import files as stim_files
from ...graph.stim.circuits import model_of_circuit
from ...graph.stim.models import least_edges
from ..config import flag_of, split_options
from ..manifest.making import fingerprints_of
from .format import SOURCES
from .reader import Request


def load_source(request: Request) -> stim_files.Loaded:
    """Read the Stim file of a request. It is read once, so it may be a pipe."""
    key, kind = (
        ("circuit", stim.Circuit) if "circuit" in request.options else ("dem", stim.DetectorErrorModel)
    )
    loaded = stim_files.load(request.options[key], kind)
    if request.digest is not None and loaded.digest not in (None, request.digest):
        raise HeliosError(
            f"{request.where('digest')}: {request.options[key]} has changed since this design file was "
            "written, so it may now give another decoder. Restore the old file. Or, to use the new one, "
            f"plan again with `helios plan --{key}`, give --{key} beside --design, or delete this line."
        )
    return loaded


def with_prior(request: Request) -> Request:
    """The same request with any prior read, which is done only once too."""
    if "prior" not in request.options:
        return request
    prior = Prior.load(request.options["prior"])
    if request.prior_digest is not None and prior.digest not in (None, request.prior_digest):
        raise HeliosError(
            f"{request.where('prior_digest')}: {prior.path} has changed since this design file was written, "
            "so it may now give another decoder. Restore the old file. Or, to use the new one, give "
            "--prior beside --design, or delete this line."
        )
    return replace(request, options=request.options | {"prior": prior}, keys=request.keys - {"prior"})


def graph_of(loaded: stim_files.Loaded, *, heralded: bool, **reading: Any) -> LoadedGraph:
    """The graph of a Stim file that has been read. `reading` is as for `Graph.from_circuit`."""
    if isinstance(loaded.program, stim.Circuit):
        graph = Graph.from_circuit(loaded.program, heralded=heralded, **reading)
    else:
        graph = Graph.from_detector_error_model(loaded.program, **reading)
    return replace(graph, path=loaded.path, digest=loaded.digest)


def require_array_holds(program: Any, *, heralded: bool) -> None:
    """Refuse a Stim file that is too large for the dedicated array, before its graph is built."""
    stim_files.check_size(program)
    limits.require_array_holds("detectors", program.num_detectors)
    # A herald is no end of an edge, so only the graph itself can count the edges of a circuit that has some.
    if not heralded and program.num_detectors * limits.DEGREE > limits.SIGNAL_BITS:
        model = model_of_circuit(program) if isinstance(program, stim.Circuit) else program
        limits.require_array_holds("edges or more", least_edges(model))


def grid_size(text: str) -> tuple[int, int]:
    """The rows and the columns of `--processor`."""
    if not (found := re.fullmatch(r"\s*([0-9]{1,9})\s*[xX\u00d7]\s*([0-9]{1,9})\s*", text)):
        raise HeliosError(f"--processor takes the rows and the columns of cells, such as 2x3, not {text!r}.")
    return int(found[1]), int(found[2])


def _of_distance(design_class: Any, distance: int, options: dict[str, Any]) -> Any:
    if "processor" not in options:
        return design_class.from_distance(distance, options.pop("length", None), **options)
    if "noise" not in options:
        raise HeliosError(
            "--processor takes its weights from the noise. Add it, as in --noise uniform:0.001."
        )
    if "spread" in options:
        raise HeliosError(
            "--processor does not go with --spread, which varies the noise of -d alone. Leave it out."
        )
    return design_class.from_processor(*grid_size(options.pop("processor")), distance, **options)


def build(design_class: Any, request: Request, *, for_hardware: bool = False) -> Any:
    """The `Design` that a request asks for.

    With `for_hardware`, a file that is too large for the dedicated array is refused at once.
    """
    request.require_complete()
    request = with_prior(request)
    options = {name: value for name, value in request.options.items() if name not in SOURCES}
    if "distance" in request.options:
        for name in sorted(options.keys() & {"time_axis", "drop_hyperedges"}):
            raise HeliosError(f"{flag_of(name)} is for a Stim file. Leave it out with -d.")
        with request.naming_the_line():
            design = _of_distance(design_class, request.options["distance"], options)
    else:
        reading, parameters = split_options(options)
        loaded = load_source(request)
        if for_hardware and not reading["folded"] and "window" not in options:
            require_array_holds(loaded.program, heralded=reading["heralded"])
        graph = graph_of(loaded, **reading)
        with request.naming_the_line():
            design = design_class(graph, **parameters)
    design.settings.update(request.settings)
    if request.fingerprint is not None:
        _compare_fingerprints(request, *fingerprints_of(design.plan))
    return design


def _compare_fingerprints(request: Request, found: str, *earlier: str) -> None:
    if request.fingerprint in earlier:
        warn(
            f"{request.path} was written beside the decoder {request.fingerprint}, by a release with a "
            "slower incremental solver. `run` still drives that board, but `predict` may differ from it on a "
            "tie. For equal answers, generate the hardware again."
        )
    elif request.fingerprint != found:
        warn(
            f"{request.path} was written beside the decoder {request.fingerprint}, and now gives the decoder "
            f"{found}, whose answers can differ. Use the circuit and the length that it was built with, or "
            "generate the hardware again."
        )
