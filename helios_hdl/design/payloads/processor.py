"""The payloads of a processor's decoder."""

from amaranth.lib import data

from ...graph.processor.operations import CELL_BITS
from ...graph.weights import MIN_WEIGHT
from ...mapping.processor.lanes import Lanes
from ...mapping.processor.sample import ProcessorGraph
from ..config import Config
from .fields import beat_widths
from .ports import Ports, describe

ROUND_BITS = 16

#: What the queue holds of one cell in one round, beside its detectors. `operation`, `east` and `south` are
#: its step, or zeros if the cell is invalid. The next three ask for reports, legal or not: the cell is
#: `read`, or a merge bit has just risen. `frame` has what was measured on the X and the Z line, and `checks`
#: the parity of the checks between the lines of the cell's own merge.
EVENT = data.StructLayout(
    {
        "operation": 3,
        "east": 1,
        "south": 1,
        "read": 1,
        "opens_east": 1,
        "opens_south": 1,
        "frame": 2,
        "checks": 1,
    }
)


def processor_ports(
    config: Config, graph: ProcessorGraph, lanes: Lanes, *, slots: int, cuts: tuple[float, ...]
) -> Ports:
    """`slots` are those of one tile, and `cuts` those between the levels of any soft values."""
    grid = lanes.grid
    soft = {"soft": grid.qubit_count * config.soft_bits} if config.soft_bits else {}
    syndrome = beat_widths(
        config, {"operations": CELL_BITS * grid.count, "measurements": grid.qubit_count} | soft
    )
    result = {"what": 2, "cell": max(1, (grid.count - 1).bit_length()), "round": ROUND_BITS}
    result |= dict.fromkeys(("value", "final", "invalid", "overflow", "unexplained", "last"), 1)
    write = {"weight": graph.max_weight.bit_length(), "edge": slots.bit_length(), "apply": 1}
    write["tile"] = max(1, (lanes.tiles - 1).bit_length())
    queued = {
        "detectors": grid.count * len(grid.cell.checks),
        **soft,
        "events": data.ArrayLayout(EVENT, grid.count),
        "round": ROUND_BITS,
        "last": 1,
    }
    description = {
        "syndrome": describe(syndrome),
        "result": describe(result),
        "config": describe(write) if config.runtime_weights else None,
        **({"soft_cuts": list(cuts)} if cuts else {}),
    }
    return Ports(
        syndrome=data.StructLayout(syndrome),
        result=data.StructLayout(result),
        config=data.StructLayout(write),
        config_ranges={
            "weight": range(MIN_WEIGHT, graph.max_weight + 1),
            "edge": range(slots),
            "tile": range(lanes.tiles),
        },
        core_syndrome=data.StructLayout(queued),
        core_result=data.StructLayout(result),
        edges=0,
        erasure_beats=(),
        description=description,
        core_description=description,
    )
