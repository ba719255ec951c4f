"""The layout of each payload on a decoder's ports. A new field goes above the old ones."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from amaranth.lib import data

from ...base.bits import byte_count
from ...base.errors import HeliosError
from ...graph.conversion import Conversion, Rule
from ...graph.graph import Graph
from ...graph.weights import MIN_WEIGHT
from ..config import Config
from .fields import beat_widths
from .listing import as_rows

#: AXI DMA takes streams of 8, 16, 32 and so on up to this many bits (AMD's PG021).
_WIDEST_DMA = 1024


@dataclass(frozen=True, kw_only=True)
class Ports:
    """The payloads of a decoder, and of the core inside it. The two differ only with measurements."""

    syndrome: data.StructLayout
    result: data.StructLayout
    config: data.StructLayout
    #: The values of the fields of `config` that the decoder accepts. It rejects a write with any other.
    config_ranges: dict[str, range]
    core_syndrome: data.StructLayout
    core_result: data.StructLayout
    #: The width of a correction, whether or not the result has one.
    edges: int
    #: The edge on each bit of each beat's `erasures`.
    erasure_beats: tuple[tuple[int, ...], ...]
    #: The manifest's keys for these ports, and the same as if detectors were the input.
    description: dict[str, Any]
    core_description: dict[str, Any]

    def tdata_bytes(self, *, dma: bool) -> dict[str, int]:
        """The width of TDATA for each payload that there is: whole bytes, or with `dma` a power of two."""
        # In a stream, `last` travels on TLAST.
        bits = {
            "syndrome": self.syndrome.size - ("last" in self.syndrome.members),
            "result": self.result.size,
        }
        if self.description["config"]:
            bits["config"] = self.config.size
        if not dma:
            return {payload: byte_count(width) for payload, width in bits.items()}
        for payload, width in bits.items():
            if width > _WIDEST_DMA:
                raise HeliosError(
                    f"The {payload} has {width:,} bits, and AXI DMA takes {_WIDEST_DMA:,} at most. Leave out "
                    "--dma, and put an AXI4-Stream Data Width Converter between the decoder and the DMA."
                )
        return {payload: 1 << (max(byte_count(width), 1) - 1).bit_length() for payload, width in bits.items()}


def confidence_limit_of(config: Config, graph: Graph) -> int:
    return (config.confidence_limit or max(4, graph.max_weight // 2)) if config.confidence else 0


def describe(fields: dict[str, int]) -> dict[str, Any]:
    """A payload as the manifest lists it, from the width of each field."""
    layout = data.StructLayout(fields)
    return {
        "width": layout.size,
        "fields": {name: {"offset": at.offset, "width": at.width} for name, at in layout},
    }


def split_fields(layout: data.StructLayout, payloads: Iterable[int]) -> list[dict[str, int]]:
    """Each payload as integers by field name."""
    fields = [(str(name), at.offset, (1 << at.width) - 1) for name, at in layout]
    return [{name: payload >> offset & mask for name, offset, mask in fields} for payload in payloads]


def ports_of(
    config: Config,
    graph: Graph,
    *,
    detectors: int,
    edges: int,
    weights: int,
    erasure_beats: Sequence[Sequence[int]],
    listing: dict[str, Any],
    kinds: int = 0,
    tiles: int = 0,
    conversion: Conversion | None = None,
    rules: Sequence[Rule] = (),
    soft_cuts: Sequence[float] = (),
) -> Ports:
    """The ports of any core.

    Parameters
    ----------
    detectors, edges, weights
        The bits of a beat's detectors and of a correction, and how many weights a write can choose from.
    listing
        The manifest's keys that say what each beat carries.
    kinds
        The size of the table of kinds, if each beat names its kind.
    tiles
        With `--tile`: how many tiles a write can choose from.
    conversion, rules
        With measurements: those of this experiment, and those of every round that the core knows.
    soft_cuts
        With soft values: the cuts between their levels.
    """
    kind = max(1, (kinds - 1).bit_length()) if kinds else None
    widths = {"detectors": detectors, "erasures": max(map(len, erasure_beats)), "kind": kind}
    records = max((rule.size for rule in rules), default=0)
    widths["soft"] = records * (config.soft_bits or 0)
    syndrome = beat_widths(config, widths)
    result = {"observables": graph.num_observables, "unexplained": 1}
    write = {"weight": graph.max_weight.bit_length(), "edge": weights.bit_length()}
    accepted = {"weight": range(MIN_WEIGHT, graph.max_weight + 1), "edge": range(weights)}
    if config.streams:
        result |= {"overflow": 1, "short": 1, "last": 1}
    if config.correction:
        result["correction"] = edges
    if config.confidence:
        result["confidence"] = confidence_limit_of(config, graph).bit_length()
    if kinds:
        result["bad_kind"] = 1
        write |= {"kind": syndrome["kind"], "apply": 1}
        accepted["kind"] = range(kinds)
    if tiles:
        write["tile"] = max(1, (tiles - 1).bit_length())
        accepted["tile"] = range(tiles)
    # The newest field, which goes above `outcomes` too.
    estimate = {"estimate": graph.num_observables} if config.incremental else {}
    core_result = result | estimate
    description = core_description = {
        "observables": graph.num_observables,
        "detectors": graph.num_detectors,
        "syndrome": describe(syndrome),
        "result": describe(core_result),
        "config": describe(write) if config.runtime_weights else None,
        **listing,
        "erasure_beats": as_rows(erasure_beats) if config.erasures else None,
        "heralds": [{"detector": herald, "edges": erased} for herald, erased in graph.heralds.items()],
    }

    core_syndrome = syndrome
    result = result | ({"outcomes": graph.num_observables} if conversion else {}) | estimate
    if conversion:
        made = ("detectors", "erasures") if graph.heralds else ("detectors",)
        given = {"measurements": records, "sweep": conversion.sweep_bits or None}
        syndrome = beat_widths(config, widths | dict.fromkeys(made) | given)
        # The sum of each observable's records so far travels through the queue, beside the detectors.
        core_syndrome = core_syndrome | {"sums": graph.num_observables}
        numbers = [range(*cut) for cut in pairwise(conversion.cuts)]
        description = description | {
            "syndrome": describe(syndrome),
            "result": describe(result),
            "measurements": conversion.cuts[-1],
            "measurement_beats": as_rows(numbers, syndrome["measurements"]),
            **({"soft_cuts": list(soft_cuts)} if soft_cuts else {}),
        }
    return Ports(
        syndrome=data.StructLayout(syndrome),
        result=data.StructLayout(result),
        config=data.StructLayout(write),
        config_ranges=accepted,
        core_syndrome=data.StructLayout(core_syndrome),
        core_result=data.StructLayout(core_result),
        edges=edges,
        erasure_beats=tuple(map(tuple, erasure_beats)),
        description=description,
        core_description=core_description,
    )
