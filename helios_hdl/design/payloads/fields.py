"""The fields of a beat, each declared once, and the meanings of the other payloads' fields.

The ports, the manifest, the headers, the codec, the test vectors and the board's format all follow `BEAT`.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..config import Config


class BeatField(NamedTuple):
    """What there is to know of one field, apart from its name."""

    meaning: str
    #: The attribute of `Config` that must be true for a beat to have the field.
    option: str | None = None
    #: Its bits, unless they depend on the design.
    width: int | None = None
    #: The manifest's key that lists what each of its bits, or each equal group of them, carries in each beat.
    listed_in: str | None = None
    #: Whether it says where a round stands in its experiment, and so is the same in every shot.
    is_control: bool = False
    #: Whether only an experiment's first beat carries it.
    is_first_only: bool = False
    #: If it changes the weights of its round: the attribute of `WeightRange` that allows for that.
    makes_weights: str | None = None


#: From the low bits of a payload up. A new field goes at the end, so that the released ones do not move.
BEAT = {
    "operations": BeatField("five bits for each cell: its operation, then `east`, then `south`"),
    "detectors": BeatField(
        "one round's detection events, as the manifest's `beats` lists them", listed_in="beats"
    ),
    "measurements": BeatField(
        "one round's records, as the manifest's `measurement_beats` or `qubits` lists them",
        listed_in="measurement_beats",
    ),
    "erasures": BeatField(
        "erased edges, as the manifest's `erasure_beats` lists them",
        option="erasures",
        listed_in="erasure_beats",
        makes_weights="erasable",
    ),
    "last": BeatField("ends an experiment", option="streams", width=1, is_control=True),
    "kind": BeatField("the kind of round, as in the manifest's `kinds` and `table`", is_control=True),
    "sweep": BeatField("the circuit's sweep bits, read in the first beat", is_first_only=True),
    "soft": BeatField(
        "a soft value for each bit of `measurements`, from 0 for the surest: see the manifest's `soft_cuts`",
        option="soft_bits",
        listed_in="measurement_beats",
    ),
}
MEANINGS = {name: field.meaning for name, field in BEAT.items()} | {
    "outcomes": "the parity of each observable's records so far, with its flip applied",
    "bad_kind": "a kind was unknown or out of order, so the results are invalid",
    "apply": "this write and those before it take effect together, between two windows or two loads",
    "observables": "predicted flips",
    "estimate": "predicted flips of all but the newest two rounds; `observables` has the committed ones",
    "unexplained": "no correction explains the syndrome, so the flips are a guess",
    "overflow": "a round was lost, so this experiment's results are invalid",
    "short": "the experiment ended before the last rounds of its graph",
    "correction": "bit i is the manifest's edge i",
    "confidence": "growth steps to a loop that flips an observable; 0 is the most doubtful",
    "what": "0 a readout, 1 the cell's merge to the east, 2 that to the south, 3 the run itself",
    "cell": "its row times the columns, plus its column",
    "round": "of the readout, or the merge's first, from 0 and modulo 65,536",
    "value": "the outcome that ideal qubits would have given",
    "final": "low in a readout's early report, whose value may still change",
    "invalid": "the cell was invalid or free, or the merge was cut off, so there is no value",
    "weight": "from 2 to the maximum",
    "edge": "its number in the manifest's `edges`, or with `tile` in that row of `tiles.slots`",
    "tile": "whose weight is written",
}
_OF_A_PROCESSOR = {
    "measurements": "a bit for each qubit, as the manifest's `qubits` lists them",
    "last": "ends a run, and frees every cell",
    "unexplained": "no correction explained a syndrome of this run, so values are guesses",
    "overflow": "a round of this run was lost, and with it every cell that was in use",
    "apply": "this write and those before it take effect together, between two rounds",
    "edge": "counts through the manifest's `processor.slots` for each cell of the tile in turn",
    "tile": "a row of the manifest's `processor.tiles`",
}


def meanings_in(manifest: Mapping[str, Any]) -> dict[str, str]:
    """What each field means for the decoder of a manifest."""
    return MEANINGS | _OF_A_PROCESSOR if manifest.get("processor") else MEANINGS


def _chosen(config: Config) -> dict[str, BeatField]:
    return {name: field for name, field in BEAT.items() if not field.option or getattr(config, field.option)}


def beat_widths(config: Config, given: Mapping[str, int | None]) -> dict[str, int]:
    """The fields that a beat has. One with no fixed width is left out unless that is `given`."""
    widths = {name: given.get(name, field.width) for name, field in _chosen(config).items()}
    return {name: width for name, width in widths.items() if width is not None}


def weight_traits(config: Config) -> set[str]:
    """What a beat's fields can do to its weights. If anything, no weight is known until the beat comes."""
    return {field.makes_weights for field in _chosen(config).values() if field.makes_weights}
