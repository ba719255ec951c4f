"""The register map. The gateware, the manifest, the C header and the manual's table all come from here."""

from typing import Any, NamedTuple

from ..plans.plan import Plan

WORD_BYTES = 4
#: The least offset of the weights, which makes the whole map one page of 4 KiB.
_LEAST_BASE = 0x800


class Register(NamedTuple):
    """One register of 32 bits. `offset` is in bytes."""

    offset: int
    access: str
    meaning: str


def _in_order(**registers: tuple[str, str]) -> dict[str, Register]:
    return {name: Register(WORD_BYTES * k, *entry) for k, (name, entry) in enumerate(registers.items())}


#: Offsets are released, so a new register goes last.
REGISTERS = _in_order(
    fingerprint=("read", "The manifest's fingerprint"),
    busy=("read", "1 while an apply or a reset is copying weights, which cannot be reached until then"),
    clear=("write", "Any value zeroes the counters and `rejected`"),
    apply=("write", "Any value puts a folded core's written weights into effect, between two windows"),
    rounds_low=("read", "Beats taken. Reading this half fixes the other, so read it first"),
    rounds_high=("read", "The upper 32 bits"),
    windows_low=("read", "Results taken: windows, or blocks. Reading this half fixes the other"),
    windows_high=("read", "The upper 32 bits"),
    overflows=("read", "Experiments that lost a round, each counted at its first result that says so"),
    unexplained=("read", "Experiments or blocks that no correction explains, counted likewise"),
    max_backlog=("read", "The most rounds that have been in the queue"),
    max_cycles=(
        "read",
        "The longest decode, from when the core had the rounds and the result before was taken",
    ),
    control=("read and write", "Bit 0, ALWAYS_OKAY: answer a rejected access with OKAY, and not an error"),
    rejected=("read and write", "A bit for each reason that has rejected an access. Any write zeroes it"),
    rejected_address=("read", "The offset of the first access that `rejected` records"),
)

#: The bit of `control` that turns every error response into OKAY.
ALWAYS_OKAY = 1
#: Why an access is rejected: the bits of `rejected`, from bit 0.
REJECTIONS = {
    "address": "No register or weight has that address",
    "direction": "A write to a register that can only be read, or the reverse",
    "strobes": "A write with some byte strobes off",
    "weight": "A weight outside 2 to the maximum",
    "busy": "A weight or `apply` while `busy` is 1",
}


class WeightMap(NamedTuple):
    """Where the weights lie, from byte `offset`: a word for each edge of each kind of each tile."""

    offset: int
    kinds: int
    edges: int
    kind_stride: int
    tiles: int
    tile_stride: int


def weight_map(plan: Plan) -> WeightMap | None:
    """Where the run-time weights lie. An entry's number is a write's `edge`, `kind` and `tile`."""
    if not plan.config.runtime_weights:
        return None
    widths = {name: field.width for name, field in plan.ports.config}
    stride = WORD_BYTES << widths["edge"]
    tile_stride = stride << widths.get("kind", 0)
    offset = max(_LEAST_BASE, tile_stride << widths.get("tile", 0))
    tiles, edges = (len(plan.ports.config_ranges.get(name, [0])) for name in ("tile", "edge"))
    return WeightMap(offset, max(1, len(plan.kinds)), edges, stride, tiles, tile_stride)


def address_bits(plan: Plan) -> int:
    """The width of an address on the AXI4-Lite port."""
    weights = weight_map(plan)
    return (weights.offset if weights else _LEAST_BASE).bit_length()


def describe_registers(plan: Plan) -> dict[str, Any]:
    """The manifest's `registers`."""
    weights = weight_map(plan)
    return {
        "address_bits": address_bits(plan),
        "offsets": {name: register.offset for name, register in REGISTERS.items()},
        "weights": weights and weights._asdict(),
    }
