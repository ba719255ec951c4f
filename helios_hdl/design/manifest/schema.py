"""The keys of a manifest, and their types. `make docs` publishes this as docs/manifest.schema.json
and docs/manifest.md.

A key has a default here if some released manifest lacks it. Keys that are not listed are allowed.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Whole = Annotated[int, Field(ge=0, lt=2**48)]
Fingerprint = Annotated[str, Field(pattern="^[0-9a-fA-F]{8}$")]
Share = Annotated[float, Field(ge=0, le=1)]
#: A row for each beat, with a number for each bit, or null where the bit carries nothing.
Beats = list[list[Whole | None]]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, use_attribute_docstrings=True)


class BitField(_Strict):
    """Where a field lies in its payload, in bits from the lowest."""

    offset: Whole
    """The field's lowest bit."""
    width: Whole
    """How many bits it has."""


class Payload(_Strict):
    """The payload of one stream."""

    width: Whole
    """The bits of the whole payload."""
    fields: dict[str, BitField]
    """Each field by its name."""


class RepeatEntry(_Strict):
    """A stretch of beats that repeats, and that the manifest lists only a few times."""

    first: Whole
    """The beat at which the stretch starts."""
    period: Whole
    """The beats of one repetition."""
    listed: Whole
    """How many repetitions `beats` lists."""
    times: Whole
    """How many repetitions the experiment has."""
    detectors: Whole
    """What each repetition adds to the detectors' numbers."""
    edges: Whole
    """What each repetition adds to the edges' numbers."""


class Streaming(_Strict):
    """The window, and how the listed beats stretch to an experiment of another length."""

    window: Whole
    """The rounds that are decoded together."""
    commit: Whole
    """The rounds by which the window moves on."""
    incremental: bool | None = None
    """True for a decoder that was generated with `--incremental`."""
    lag: Whole | None = None
    """With `--incremental`: how many beats after its own a round is loaded. Where it is missing, it is 2."""
    head_rounds: Whole
    """How many rounds at the start differ from those in the middle."""
    tail_rounds: Whole
    """The same for the end."""
    fifo_depth: Whole | None = None
    """How many rounds can queue."""
    sites: list[list[float]] | None = None
    """The coordinates of each bit of the field `detectors`."""
    repeats: list[RepeatEntry] | None = None
    """For a folded core: the stretches that repeat. `--rounds` changes the first of them."""


class Herald(_Strict):
    """A detector that marks some edges as erased."""

    detector: Whole
    """The herald's detector."""
    edges: list[Whole]
    """The edges that are erased when it fires."""


class EdgeEntry(_Strict):
    """An edge between two detectors, or from one to the boundary."""

    detectors: Annotated[list[Whole], Field(min_length=1, max_length=2)]
    """Its two ends, or its one end if it goes to the boundary."""
    weight: Whole
    """Its weight while no hint holds."""
    observables: list[Whole]
    """The observables that it flips."""
    assumed: bool
    """Whether its error is likelier than not, so that the decoder starts with it flipped."""


class KindEntry(_Strict):
    """One kind of round in a folded core: its place in an experiment, and the edge on each slot."""

    first: bool
    """Whether an experiment may start with this kind."""
    last: bool
    """Whether an experiment may end with it."""
    next: list[Whole]
    """The kinds that may follow it."""
    weights: list[Whole | None]
    """The weight of each slot, or null where this kind has no edge."""
    observables: list[list[Whole]]
    """The observables that each slot flips."""
    assumed: list[Whole]
    """The slots whose errors are likelier than not."""
    hint_shares: list[Share] | None = None
    """As the manifest's `hint_shares`, for each slot."""


class EndingEntry(_Strict):
    """The rounds of the experiment at another count of its loop."""

    detectors: Whole
    """As the manifest's key of this name."""
    beats: Beats
    """As the manifest's key of this name."""
    kinds: list[Whole]
    """As the manifest's key of this name."""
    repeats: list[RepeatEntry]
    """As `streaming.repeats`."""


class Tiles(_Strict):
    """How a round is cut into tiles, which share one set of PEs."""

    count: Whole
    """How many tiles there are."""
    pes: Whole
    """How many PEs serve them."""
    kinds: Whole
    """How many tile kinds the table has."""
    sites: Beats
    """`sites[t][p]` is the site that PE p serves in tile t, or null."""
    slots: Beats
    """`slots[t][e]` is the slot that a write with `tile` t and `edge` e sets, or null."""


class CellSlotEntry(_Strict):
    """An edge that a processor's cell can own. Its ends are checks, as x and y from the cell's origin."""

    near: Annotated[list[int], Field(min_length=2, max_length=2)]
    """The end in the cell's own round."""
    dt: Whole
    """How many rounds later the other end is."""
    far: Annotated[list[int], Field(min_length=2, max_length=2)] | None
    """That other end, or null for the boundary."""
    weight: Whole
    """Its usual weight, which a write replaces."""
    hint_share: Share
    """The share of its probability that this weight leaves out, for hints to give."""


class ProcessorEntry(_Strict):
    """The machine that a processor's decoder serves."""

    rows: Whole
    """The rows of cells."""
    columns: Whole
    """The columns of cells."""
    distance: Whole
    """The distance of each cell's patch."""
    noise: str
    """As `--noise`."""
    kinds: Whole
    """How many kinds the table has."""
    tiles: Beats
    """`tiles[t][n]` is the cell in lane n of tile t, or null."""
    slots: list[CellSlotEntry]
    """A write with `tile` t and `edge` n * len(slots) + s sets slot s of the cell `tiles[t][n]`."""


class Manifest(_Strict):
    """All that is needed to wire one Helios decoder."""

    format: Whole
    """The version of this format, which is 1."""
    top: str | None = None
    """The name of the Verilog module."""
    interface: Literal["stream", "axi4-stream"] | None = None
    """Which ports the module has."""
    fingerprint: Fingerprint
    """Eight hex digits that identify what the hardware answers."""
    earlier_fingerprints: list[Fingerprint] | None = None
    """Those that earlier releases gave to the same design. Their hardware may break a tie the other way."""
    pe: Literal["fast", "paper"]
    """The kind of processing element."""
    observables: Whole
    """How many observables there are."""
    detectors: Whole
    """How many detectors the listed beats have."""
    max_weight: Whole
    """The heaviest weight that an edge can have."""
    passes: Whole
    """The most passes of one decode."""
    control_levels: Whole | None = None
    """The levels of the tree between the PEs and the controller."""
    time_axis: Whole | None = None
    """The detector coordinate that was taken as time."""
    scale: float | None = None
    """The weight of one unit of log odds."""
    hint_strength: Share | None = None
    """The strength in use, whether it was given or is the default."""
    hint_shares: list[Share] | None = None
    """With run-time weights and hints: the share of each edge's probability that its weight leaves out."""
    confidence_limit: Whole | None = None
    """The highest confidence that a result can have."""
    most_cycles: int | None = None
    """A bound on the cycles of one block or window, for any syndrome."""
    registers: dict[str, object] | None = None
    """With `--registers`: `address_bits`, each register's `offsets`, and where the `weights` are."""
    tdata_bytes: dict[str, Whole] | None = None
    """With `--axi`: the bytes of TDATA for `syndrome`, `result` and any `config`."""
    syndrome: Payload
    """The payload of the input stream."""
    result: Payload
    """The payload of the output stream."""
    config: Payload | None
    """With `--runtime-weights`: the payload of a write."""
    streaming: Streaming | None
    """For a decoder that streams: its window."""
    beats: Beats
    """`beats[k][b]` is the detector on bit b of beat k, or null if that bit is ignored."""
    erasure_beats: Beats | None
    """With `--erasures`: the same as `beats`, for the edge on each bit of the field `erasures`."""
    heralds: list[Herald]
    """With `--erasures`: the detectors that set erasure flags."""
    assumed_observables: list[Whole]
    """The observables that errors of a probability above 0.5 flip. The hardware applies those flips."""
    edges: list[EdgeEntry]
    """The edges of the block or the window. For a folded core, they are its slots."""
    measurements: Whole | None = None
    """With `--measurements`: how many measurements the listed beats have."""
    measurement_beats: Beats | None = None
    """With `--measurements`: the same as `beats`, for the measurement on each bit."""
    soft_cuts: list[Share] | None = None
    """With `--soft-bits`: a soft value is how many of these the chance that its bit is wrong reaches."""
    kinds: list[Whole] | None = None
    """For a folded core: `kinds[k]` is the kind of beat k."""
    table: list[KindEntry] | None = None
    """For a folded core: an entry for each kind."""
    other_endings: list[EndingEntry] | None = None
    """For a folded core: one experiment for each other ending that the table serves."""
    tiles: Tiles | None = None
    """With `--tile`: the tiles, and which sites and slots each has."""
    first_pass_tiles: Tiles | None = None
    """The same for the first of two passes that stream. A write numbers these on from the last of `tiles`."""
    processor: ProcessorEntry | None = None
    """With `--processor`: the machine. The keys that describe an experiment are then empty."""
    qubits: list[list[Whole]] | None = None
    """With `--processor`: `qubits[b]` is the x and y of the qubit on bit b of the field `measurements`."""
