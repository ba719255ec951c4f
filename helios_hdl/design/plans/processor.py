"""The plan of a processor's decoder: a loader for each lane, and an incremental solver for each basis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...base import limits
from ...base.errors import HeliosError
from ...graph.layout.layout import numbered
from ...graph.processor.grid import Grid
from ...graph.processor.machine import Machine
from ...mapping.fold.hint_wires import HintWire
from ...mapping.processor.flip_classes import FlipClasses
from ...mapping.processor.lanes import BASES, BasisWiring, Lanes, Plane, lane_tile
from ...mapping.processor.sample import ProcessorGraph
from ...mapping.processor.table import CellTable
from ...mapping.soft_edges import soft_weights
from ..config import Config
from ..payloads.fields import beat_widths
from ..payloads.processor import processor_ports
from .growth import steps_in_load
from .incremental import WAITING
from .loader import LoaderPlan, WeightRows
from .plan import Plan
from .roles import Roles
from .solver import SolverPlan
from .weight_bounds import absent_bits, horizon_ranges, weight_ranges

#: With hints, a load grows each defect by this share of the heaviest weight, though that may overshoot an
#: edge that a hint has made light. A quarter would save 6% more cycles, and cost 3% more errors.
_HINTED_LOAD_SHARE = 3 / 16
#: A processor's window is thousands of bits wide. In LUTs, 64 words of that would take half of a large ECP5.
_MOST_LUT_WORDS = 16


class Basis(NamedTuple):
    """The solver of one basis. Its tag has a number of `classes` for each lane."""

    name: str
    wiring: BasisWiring
    solver: SolverPlan
    classes: FlipClasses
    #: For each of the solver's absent bits, the lane and that lane's own bit.
    absent: tuple[tuple[int, int], ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProcessorPlan(Plan):
    """`pes` and `edge_units` are the sites and the slots of the whole chip."""

    machine: Machine
    window: int
    commit: int
    table: CellTable
    lanes: Lanes
    plane: Plane
    #: The weight of each slot of each cell. They are the table's usual ones, unless a prior says otherwise.
    cell_weights: tuple[tuple[int, ...], ...]
    #: A processor makes one pass.
    late_hints: tuple[HintWire, ...] = ()

    @property
    def grid(self) -> Grid:
        return self.lanes.grid

    @property
    def window_sizes(self) -> tuple[int, int]:
        return self.window, self.commit

    @property
    def built(self) -> tuple[int, int]:
        wirings = [basis.wiring for basis in self.bases]
        return sum(len(each.pes) for each in wirings), sum(len(each.units) for each in wirings)

    @property
    def solver_pes(self) -> int:
        return len(self.bases[0].wiring.pes)

    @property
    def early_hints(self) -> tuple[HintWire, ...]:
        return self.table.wires

    @cached_property
    def tile_slots(self) -> Any:
        """A tile's slots are those of its lanes, one lane after another."""
        count = len(self.table.slots)
        by_lane = [
            [np.full(count, -1) if cell is None else cell * count + np.arange(count) for cell in cells]
            for cells in self.lanes.cells
        ]
        return np.concatenate(by_lane, axis=1)

    @property
    def weight_rows(self) -> WeightRows:
        own = {None: self.table.usual} | dict(enumerate(self.cell_weights))
        rows = [[w for cell in cells for w in own[cell]] for cells in zip(*self.lanes.cells, strict=True)]
        return WeightRows(rows, len(rows[0]), range(len(rows[0])), {"tile": self.lanes.tiles})

    @property
    def weighs_each_cell(self) -> bool:
        """Whether a loader takes its weights from the `weight_rows`, be those fixed or written."""
        assert isinstance(self.graph, ProcessorGraph)
        return self.config.runtime_weights or bool(self.graph.cell_chances)

    @cached_property
    def lane(self) -> LoaderPlan:
        """The loader of each lane. Its solver's plan describes the load of one cell, and is never built."""
        # A loader reads a fixed row of weights just as it would a written one.
        config = replace(self.config, runtime_weights=self.weighs_each_cell)
        table, most = self.table, self.graph.max_weight
        tile = lane_tile(table, self.lanes.tiles)
        written = most if config.runtime_weights else None
        bases = {weight for kind in table.kinds for weight in kind.weights} - {0}
        lowered = {wire.weight for wire in table.wires} | soft_weights(kind.soft for kind in table.kinds)
        growth = steps_in_load(set() if written else bases | lowered)
        hinted = int(most * _HINTED_LOAD_SHARE)
        solver = SolverPlan(
            wiring=tile,
            incremental=True,
            suspends=config.suspend,
            window=self.window,
            commit=self.commit,
            places=self.places,
            weights=weight_ranges(tile, written),
            horizons=horizon_ranges(tile, written),
            max_weight=most,
            absent_bits=absent_bits(tile),
            load_growth=max(growth, min(hinted, steps_in_load(bases))) if table.wires else growth,
            tag_bits=(len(table.kinds) - 1).bit_length(),
            fan_in=config.fan_in,
        )
        unwritten = {
            slot: [kind.weights[slot] not in (0, usual) for kind in table.kinds]
            for slot, usual in enumerate(table.usual)
            if not table.slots[slot].far
        }
        fields = beat_widths(
            config, {"detectors": tile.taps.size, "soft": tile.soft_taps.size * self.levels.bits}
        )
        del fields["last"]
        # A cell's kind depends on the round after it.
        return LoaderPlan(config, tile, solver, fields, 2 + WAITING, 1, unwritten)

    @cached_property
    def bases(self) -> tuple[Basis, ...]:
        return tuple(map(self._basis, BASES))

    def _basis(self, name: str) -> Basis:
        wiring, own = self.plane.wiring(name), self.lane.solver
        classes = FlipClasses.of(self.table, name)
        lacking = [(lane, own.absent_bits[slot]) for lane, slot in wiring.slot_of]
        solver = replace(
            own,
            wiring=wiring,
            weights={link: own.weights[slot] for link, (_, slot) in enumerate(wiring.slot_of)},
            horizons={
                pe: own.horizons[site]
                for pe, (_, site) in enumerate(wiring.site_of)
                if any(port.offset.dt > 0 for port in wiring.ports[pe])
            },
            absent_bits=dict(enumerate(numbered(lacking))),
            tag_bits=classes.bits * self.lanes.count,
            shows_settled=True,
            most_lut_words=_MOST_LUT_WORDS,
        )
        return Basis(name, wiring, solver, classes, tuple(dict.fromkeys(lacking)))


#: The options that a processor cannot have, and why not.
_REFUSED = {
    "correction": "its results are reports, which have no room for edges",
    "confidence": "that follows one observable to the end of an experiment, and a program has neither",
    "erasures": "its noise has no heralds",
    "repeat": "it has no circuit with a loop. To set the length of a random program, give --rounds",
}


def check_processor(config: Config) -> None:
    """Refuse the options that a processor cannot have."""
    for name, reason in _REFUSED.items():
        if getattr(config, name):
            raise HeliosError(f"--processor does not go with --{name}: {reason}. Leave out --{name}.")
    if config.correlated and config.passes > 1:
        raise HeliosError(
            f"--processor does not go with --passes {config.passes}: it decodes both bases, so a second "
            "pass would take two more solvers, and three more rounds before each report. Give --passes 1."
        )
    if not (config.incremental and config.measurements):
        raise HeliosError("A processor needs --incremental and --measurements. Leave them on.")


def plan_processor(config: Config, graph: ProcessorGraph) -> ProcessorPlan:
    assert config.window is not None and config.commit is not None
    lanes = Lanes.within(graph.machine.grid, config.tile)
    places = config.window + WAITING
    remedy = "Give a smaller --window, or a larger --tile."
    limits.require_within("tiles in a window", lanes.tiles * places, limits.SIGNAL_BITS, remedy)

    hinting = {"strength": config.hint_strength, "min_hint": config.min_hint, "passes": 1}
    table = CellTable(
        graph,
        hinting=hinting if config.correlated else None,
        adjustable=config.runtime_weights or bool(graph.cell_chances),
        soft_bits=config.soft_bits,
    )
    plane = Plane(table, lanes)
    return ProcessorPlan(
        config=config,
        graph=graph,
        ports=processor_ports(
            config, graph, lanes, slots=lanes.count * len(table.slots), cuts=table.levels.cuts
        ),
        levels=table.levels,
        vertex_count=plane.sites,
        edge_count=len(plane.slots),
        pes=tuple(range(plane.sites)),
        edge_units=tuple(index for index, slot in enumerate(plane.slots) if slot),
        roles=Roles({}, frozenset(range(plane.sites)), frozenset()),
        offered_hints=table.hints,
        hint_strength=float(table.strength),
        passes=1,
        rounds_to_result=(config.commit, config.commit),
        places=places,
        machine=graph.machine,
        window=config.window,
        commit=config.commit,
        table=table,
        lanes=lanes,
        plane=plane,
        cell_weights=tuple(
            table.weights_given(graph.cell_chances.get(cell, {})) for cell in range(lanes.grid.count)
        ),
    )
