"""Gaussian readout, which is wrong as often as the circuit says, and gives each measurement a soft value."""

from collections.abc import Iterator

import numpy as np
import stim

from helios_hdl.base.bits import Bits
from helios_hdl.graph.soft.levels import Levels, separation
from helios_hdl.graph.stim.readout import Chances, ReadoutErrors

from .long_shots import Piece, longest_lookback, pieces_of

_VALUES_AT_ONCE = 2**20
#: Higher log odds would overflow a float, and are as good as certain.
_MOST_LOG_ODDS = 80


def signals(chances: Chances, shots: int, random: np.random.Generator) -> Iterator[tuple[Bits, Chances]]:
    """For a few shots at a time: which measurements are wrong, and the chance of that given the signal."""
    distinct, which = np.unique(np.clip(chances, 1e-300, 1 - 1e-16), return_inverse=True)
    means = np.array(list(map(separation, distinct)), np.float32)[which]
    size = 1 + _VALUES_AT_ONCE // max(len(means), 1)
    for start in range(0, shots, size):
        signal = random.standard_normal((min(size, shots - start), len(means)), np.float32) + means
        yield signal < 0, 1 / (1 + np.exp(np.minimum(np.abs(2 * means * signal), _MOST_LOG_ODDS)))


def misread(chances: Chances, shots: int, levels: Levels, random: np.random.Generator) -> tuple[Bits, Bits]:
    """For each shot: which measurements are wrong, and the bits of their soft values."""
    wrong, soft = zip(
        *((each, levels.values(doubts)) for each, doubts in signals(chances, shots, random)), strict=True
    )
    return np.concatenate(wrong), np.concatenate(soft)


def misread_pieces(
    errors: ReadoutErrors, exact: Iterator[Piece], levels: Levels, random: np.random.Generator
) -> Iterator[Piece]:
    """Add readout errors to the pieces of one shot, which is `exact` in that it was sampled without them."""
    circuit, following = errors.removed(), errors.in_turn()
    recent = np.zeros(longest_lookback(circuit), np.bool_)
    for part, piece in zip(pieces_of(circuit), exact, strict=True):
        chances, count = [np.zeros(0)], 0
        while count < len(piece.measurements):
            chances.append(next(following))
            count += len(chances[-1])
        (wrong,), (soft,) = misread(np.concatenate(chances), 1, levels, random)
        records = np.concatenate([recent, wrong])
        padded = stim.Circuit(f"MPAD {'0 ' * len(recent)}") + part
        (detectors,), (flips,) = padded.compile_m2d_converter(skip_reference_sample=True).convert(
            measurements=records[None], separate_observables=True
        )
        flips = np.pad(flips, (0, len(piece.observables) - len(flips)))
        yield Piece(piece.detectors ^ detectors, piece.measurements ^ wrong, piece.observables ^ flips, soft)
        recent = records[-len(recent) :]
