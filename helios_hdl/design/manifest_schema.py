"""The keys of a manifest, and their types. `make docs` publishes this as docs/manifest.schema.json.

A key has a default here if some released manifest lacks it. Keys that are not listed are allowed.
"""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Whole = Annotated[int, Field(ge=0, lt=2**48)]
Share = Annotated[float, Field(ge=0, le=1)]
#: A row for each beat, with a number for each bit, or null where the bit carries nothing.
Beats = list[list[Whole | None]]


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True)


class BitField(_Strict):
    """Where a field lies in its payload, in bits from the lowest."""

    offset: Whole
    width: Whole


class Payload(_Strict):
    """The payload of one stream."""

    width: Whole
    fields: dict[str, BitField]


class RepeatEntry(_Strict):
    """From beat `first`, `period` beats repeat. They are `listed` so many times, and run so many `times`."""

    first: Whole
    period: Whole
    listed: Whole
    times: Whole
    detectors: Whole
    edges: Whole


class Streaming(_Strict):
    """The window, and how the listed beats stretch to an experiment of another length."""

    window: Whole
    commit: Whole
    head_rounds: Whole
    tail_rounds: Whole
    fifo_depth: Whole | None = None
    sites: list[list[float]] | None = None
    repeats: list[RepeatEntry] | None = None


class Herald(_Strict):
    """A detector that marks some edges as erased."""

    detector: Whole
    edges: list[Whole]


class EdgeEntry(_Strict):
    """An edge between two detectors, or from one to the boundary."""

    detectors: Annotated[list[Whole], Field(min_length=1, max_length=2)]
    weight: Whole
    observables: list[Whole]
    assumed: bool


class KindEntry(_Strict):
    """One kind of round in a folded core: its place in an experiment, and the edge on each slot."""

    first: bool
    last: bool
    next: list[Whole]
    weights: list[Whole | None]
    observables: list[list[Whole]]
    assumed: list[Whole]
    hint_shares: list[Share] | None = None


class EndingEntry(_Strict):
    """The rounds of the experiment at another count of its loop."""

    detectors: Whole
    beats: Beats
    kinds: list[Whole]
    repeats: list[RepeatEntry]


class Manifest(_Strict):
    """All that is needed to wire one Helios decoder. docs/ports.md says what each key means."""

    format: Whole
    top: str | None = None
    interface: Literal["stream", "axi4-stream"] | None = None
    fingerprint: Annotated[str, Field(pattern="^[0-9a-fA-F]{8}$")]
    pe: Literal["fast", "paper"]
    observables: Whole
    detectors: Whole
    max_weight: Whole
    passes: Whole
    control_levels: Whole | None = None
    time_axis: Whole | None = None
    scale: float | None = None
    hint_strength: Share | None = None
    hint_shares: list[Share] | None = None
    confidence_limit: Whole | None = None
    most_cycles: int | None = None
    registers: dict[str, object] | None = None
    tdata_bytes: dict[str, Whole] | None = None
    syndrome: Payload
    result: Payload
    config: Payload | None
    streaming: Streaming | None
    beats: Beats
    erasure_beats: Beats | None
    heralds: list[Herald]
    assumed_observables: list[Whole]
    edges: list[EdgeEntry]
    measurements: Whole | None = None
    measurement_beats: Beats | None = None
    kinds: list[Whole] | None = None
    table: list[KindEntry] | None = None
    other_endings: list[EndingEntry] | None = None
