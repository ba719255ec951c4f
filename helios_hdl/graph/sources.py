"""Reading a circuit, a model or a surface code into all that a graph is made from."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import stim

from ..base import limits
from ..base.errors import HeliosError, Refusal
from .faults import BOUNDARY, Ends, Fault, FaultSum
from .heralds import erased_edges, firings
from .hyperedges import HyperedgesRemain, part_bases, split
from .stim import circuits as stim_circuits
from .stim import files as stim_files
from .stim import models as stim_models
from .stim.loops import Loop, longest_loop, loops_of
from .stim.rolling import rolled, rolled_model
from .stim.shorten import shortened
from .surface_code import SurfaceCode
from .time.axis import Clock
from .time.coordinates import Coordinates

#: Fewer iterations than this load quickly as they are, and their graph keeps every edge.
_LEAST_ROLLED = 100


class Source(NamedTuple):
    """The faults and the detectors of an experiment, before they are weighed and sorted into rounds."""

    faults: FaultSum
    #: The edges that each herald erases.
    erases: Mapping[int, set[Ends]]
    #: The faults that could not be split into edges.
    dropped: list[Fault]
    coordinates: tuple[Coordinates, ...]
    clock: Clock
    observables: int
    origin: Any
    path: Path | None = None
    digest: str | None = None
    loops: tuple[Loop, ...] = ()
    #: The `item` in `origin` of the longest loop that the user wrote.
    written_loop: int | None = None


def _gather(faults: Iterable[Fault]) -> tuple[FaultSum, dict[int, set[Ends]], list[Fault]]:
    """Sum the faults. Returns the sum, the edges that each herald erases, and the faults that are no edges.

    Faults with heralds or hyperedges are added last, since what becomes of them depends on all the others.
    """
    total = FaultSum()
    waiting = []
    for fault in faults:
        if fault.probability > 0 and (fault.heralds or fault.hyperedges):
            waiting.append(fault)
        elif fault.probability > 0:
            total.add(fault)
    if not waiting:
        return total, {}, []
    ready, dropped = split(waiting, FaultSum(waiting).merged() | total.merged())
    announced = [fault for fault in ready if fault.heralds]
    for fault in ready:
        if not fault.heralds:
            total.add(fault)
    erases = erased_edges(announced, total.merged()) if announced else {}
    for fault in announced:
        total.add(fault, erased={ends for herald in fault.heralds for ends in erases.get(herald, ())})
    for herald, chances in firings(announced).items():
        if herald not in erases:
            # This herald erases nothing. Its edge is left out of the graph, but has its say in the scale.
            for chance in chances:
                total.add(Fault(chance, ((herald, BOUNDARY, 0),)))
    return total, erases, dropped


def of_code(code: SurfaceCode) -> Source:
    coordinates = code.coordinates()
    return Source(FaultSum(code.faults()), {}, [], coordinates, Clock(range(len(coordinates))), 1, code)


def of_listed_model(model: stim.DetectorErrorModel, heralds: frozenset[int] = frozenset()) -> Source:
    """Read a model as it stands, with every loop unrolled."""
    stim_files.check_size(model)
    if model.num_detectors == len(heralds):
        raise HeliosError("The input has no detectors, so there is nothing to decode. Declare some.")
    found: Iterable[Fault] = stim_models.faults_of(model, heralds)
    if stim_models.is_unsplit(model):
        found = part_bases([fault for fault in found if fault.probability > 0], model.num_detectors)
    faults, erases, dropped = _gather(found)
    return Source(
        faults=faults,
        erases={herald: erases.get(herald, set()) for herald in sorted(heralds)},
        dropped=dropped,
        coordinates=stim_models.coordinates_of(model),
        clock=Clock(range(model.num_detectors), shifted=stim_models.shifted_axes(model)),
        observables=model.num_observables,
        origin=model,
    )


@contextmanager
def _already(folded: bool) -> Iterator[None]:
    """Change the advice of a size limit, which is to add --folded, for a user who has done so."""
    try:
        yield
    except Refusal as error:
        if not folded or error.remedy != limits.FOR_A_LONG_INPUT:
            raise
        remedy = (
            "Only outermost loops are shortened, if they make detectors, and the count is of what remains. "
            "Write the long part as one such loop, or use a smaller experiment."
        )
        raise Refusal(error.cause, remedy) from None


def of_model(given: object, *, drop_hyperedges: bool, folded: bool = False, **shortening: Any) -> Source:
    """Read a detector error model, or its path.

    With `folded`, long loops are shortened, and `shortening` has the options for that. A long stretch that is
    written out counts as a loop.
    """
    written, path, digest = stim_files.load(given, stim.DetectorErrorModel)
    with _already(folded):
        whole = rolled_model(written, _LEAST_ROLLED) if folded else written
        model, loops = shortened(whole, **shortening) if folded else (whole, ())
        source = of_listed_model(model)
    if source.dropped and not drop_hyperedges:
        raise HyperedgesRemain(source.dropped)
    clock = source.clock._replace(shifted=stim_models.shifted_axes(written), rolled=source.clock.shifted)
    return source._replace(clock=clock, origin=whole, path=path, digest=digest, loops=loops)


def of_circuit(
    given: object, *, heralded: bool, drop_hyperedges: bool, folded: bool = False, **shortening: Any
) -> Source:
    """Read a circuit, or its path. `folded` and `shortening` are as for a model."""
    written, path, digest = stim_files.load(given, stim.Circuit)
    whole = rolled(written, _LEAST_ROLLED) if folded else written
    with _already(folded):
        circuit, loops = shortened(whole, **shortening) if folded else (whole, ())
        try:
            model = stim_circuits.model_of_circuit(circuit)
        except stim_circuits.InvalidCircuit:
            if not loops:
                raise
            # Only the user's own circuit can show that the user is to blame.
            stim_circuits.require_valid(whole)
            circuit, loops = whole, ()
            model = stim_circuits.model_of_circuit(circuit)
        readings = stim_circuits.readings_of(circuit)
        heralds = readings.heralds if heralded else frozenset()
        source = of_listed_model(model, heralds)
    if source.dropped and (channels := stim_circuits.as_channels(circuit)) != circuit:
        source = of_listed_model(stim_circuits.model_of_circuit(channels), heralds)
    if source.dropped and not drop_hyperedges:
        raise HyperedgesRemain(source.dropped)
    clock = source.clock._replace(ticks=readings.ticks, measured=True)
    longest = longest_loop(written)
    item = next((loop.item for loop in loops_of(whole) if longest and loop[1:] == longest[1:]), None)
    return source._replace(
        clock=clock, origin=whole, path=path, digest=digest, loops=loops, written_loop=item
    )
