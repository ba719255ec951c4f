"""The largest inputs that Helios takes.

For scale, a circuit-level memory at d=31 has 29,760 detectors, about 170,000 edges and degree 12.
"""

from .errors import HeliosError, Refusal

DETECTORS = 500_000
EDGES = 3_000_000
ERRORS = 20_000_000
#: Of a circuit whose error model is fitted to shots, with its loops unrolled.
LEARNED_ERRORS = 2_000_000
DEGREE = 63
#: The widest signal that Amaranth writes. The dedicated array has one with a bit for each edge.
SIGNAL_BITS = 2**16
OBSERVABLES = 4_096
REPETITIONS = 100_000
OPERATIONS = 50_000_000
QUBITS = 1_000_000
NESTING = 32
WINDOW = 1_024
FIFO_DEPTH = 4096
KINDS = 256
TILES = 1_024
TILE_KINDS = 8_192
SLOTS = 50_000_000
WEIGHT = 255
#: Of a processor. Its beat has a bit for each qubit, and must be one signal.
CELLS = 1_024
CELL_DISTANCE = 15
PROCESSOR_QUBITS = 60_000
#: Of a logical circuit, with its loops unrolled.
PROGRAM_OPERATIONS = 1_000_000
PROGRAM_QUBITS = 4_096
PROGRAM_ROUNDS = 2_000_000
#: Of a program's whole physical circuit: its cells' checks, times the rounds in which they are in use, and
#: also the records in its observables. Stim looks back over at most 2**24 measurements.
PHYSICAL_RECORDS = 5_000_000
CONFIDENCE = 255
#: The most that `--rounds` and `--repeat` may be. An iteration may have several rounds, so a shot may be
#: longer.
STREAM_ROUNDS = 10**12
SHOT_ROUNDS = 2**48 - 1

FOR_A_LONG_INPUT = (
    "If it is long, add --folded, which reads only a few iterations of a loop whose rounds repeat. "
    "Otherwise use a smaller code."
)
SMALLER_ROUNDS = "Give the detectors a finer time coordinate, or use a smaller code."
FOLD_IT = "Add --folded with --window and --commit (for distance d, try 2d and d), or use a smaller code."


class PastALimit(Refusal):
    """The input is larger than one of the limits here."""


def require_within(what: str, count: int, limit: int, remedy: str = FOR_A_LONG_INPUT) -> None:
    """Refuse an input that has more than `limit` of `what`."""
    if count > limit:
        raise PastALimit(f"The input has {count:,} {what}, and the limit is {limit:,}", remedy)


def require_array_holds(what: str, count: int) -> None:
    """Refuse a graph with more of `what` than the dedicated array can be generated for."""
    if count > SIGNAL_BITS:
        raise HeliosError(
            f"The graph has {count:,} {what}, and the dedicated array holds {SIGNAL_BITS:,}. {FOLD_IT}"
        )
