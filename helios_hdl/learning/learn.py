"""From a circuit and a file of its shots to a fitted error model, and a report on the machine."""

import warnings
from collections.abc import Iterator
from math import ceil
from os import PathLike
from pathlib import Path

import numpy as np
import stim

from ..base import limits
from ..base.arguments import checked
from ..base.bits import Packed
from ..base.errors import HeliosError, Refusal, warn
from ..base.extras import require_plottable
from ..base.files import require_apart, require_writable, write_together
from ..base.progress import progress
from ..graph import sources
from ..graph.stim.circuits import as_channels, model_of_circuit
from ..graph.stim.files import Loaded, check_size, load
from ..graph.stim.rolling import rolled
from ..shots.run_files import Recording
from ..shots.shot_files import ShotFile
from .checks import checks_of
from .findings import Learned, findings_of
from .fitting import fit, sets_to_count
from .mechanisms import Mechanisms
from .mismatch import mismatch_of_firing, mismatch_of_pairs
from .pairs import coincidences, correlated_pairs, joined_pairs, unjoined_pairs
from .parities import Parities
from .picture import picture
from .recording import CircuitShots
from .sites import sites_of

#: With fewer shots, not even a detector that fires at random can be told from one that works.
_LEAST_SHOTS = 100
#: There are enough shots once a typical edge has this relative standard deviation.
_WANTED_DEVIATION = 0.1
_SHORTER = "Learn from shots of a shorter run. The model that they give streams to any length."
#: In place of the remedies that name flags of other commands.
_REMEDIES = {limits.FOR_A_LONG_INPUT: _SHORTER, "Give it as --dem.": "Give the circuit that made the shots."}


def _loaded(given: object) -> Loaded:
    try:
        loaded = load(given, stim.Circuit)
        check_size(loaded.program)
    except Refusal as error:
        raise Refusal(error.cause, _REMEDIES.get(error.remedy, error.remedy)) from None
    return loaded


def _with_model(written: stim.Circuit) -> tuple[stim.Circuit, stim.DetectorErrorModel]:
    """The circuit with its loops found, and its errors split as they are for a decoder of that circuit."""
    circuit = rolled(written)
    model = model_of_circuit(circuit)
    limits.require_within("errors", model.num_errors, limits.LEARNED_ERRORS, _SHORTER)
    if not circuit.num_detectors:
        raise HeliosError("The circuit has no detectors, so its shots show no errors. Declare some.")
    channels = as_channels(circuit)
    if channels != circuit and sources.of_model(model, drop_hyperedges=True).dropped:
        model = model_of_circuit(channels)
    return circuit, model


def _with_progress(batches: Iterator[Packed]) -> Iterator[Packed]:
    with progress("Counting") as advance:
        for batch in batches:
            yield batch
            advance(len(batch))


def _shots_wanted(shots: int, deviation: float) -> int:
    """To two digits. If that is more than there are, a warning says so."""
    exact = max(_LEAST_SHOTS, ceil(shots * (deviation / _WANTED_DEVIATION) ** 2))
    wanted = round(exact, 2 - len(str(exact)))
    if shots < wanted:
        warn(
            f"{shots:,} shots are too few to measure most errors, so the model leans on the circuit's "
            f"proportions, and a fault may go unnoticed. Record about {wanted:,}."
        )
    return wanted


@checked
def learn(
    circuit: stim.Circuit | str | PathLike[str],
    source: ShotFile = None,
    output: str | PathLike[str] | None = None,
    *,
    in_format: str | None = None,
    appended_observables: bool = False,
    measurements: bool = False,
    sweep: ShotFile = None,
    sweep_format: str | None = None,
    plot: str | PathLike[str] | None = None,
) -> Learned:
    """Fit the error model of a circuit, or of the circuit at a path, to a file of its shots.

    `source` is b8 by default, and None is standard input. It holds detectors, or with `measurements` raw
    measurements, whose sweep bits are in `sweep`. `output` gets the model, and `plot` a picture of the chip.
    Shots that do not fit the circuit are refused, and then nothing is written.

    The result has the `model`, the number of `shots` and of `shots_wanted`, the median check's `noise_ratio`,
    and the `findings`. Each of those has a `kind`, which is "dead", "stuck", "hot" or "correlated", and the
    `coordinates` and the first `detectors` of its one or two checks. It says how often they fire, as
    `measured` and as `expected`, and for a pair how many `rounds_apart`.
    """
    written, path, _ = _loaded(circuit)
    circuit, model = _with_model(written)
    files = Recording(source, in_format, appended_observables, sweep, sweep_format)
    recording = CircuitShots(circuit, files, measurements)
    recording.check()
    outputs = [Path(each) for each in (output, plot) if each is not None]
    require_apart(outputs, [path, *files.files])
    for each in outputs:
        require_writable(each)
    if plot is not None:
        require_plottable(Path(plot))

    sites = sites_of(circuit)
    mechanisms = Mechanisms(model, sites)
    if not mechanisms.symptoms or sites.is_herald.all():
        raise HeliosError(
            "No error of the circuit flips a check, so there is nothing to fit. Add the noise that the "
            "machine may have. Rough probabilities will do."
        )
    joined = joined_pairs(mechanisms, sites)
    unjoined = unjoined_pairs(joined, sites)
    singles = np.arange(circuit.num_detectors)[:, None]
    wanted = [singles, joined.table.sets, unjoined, *sets_to_count(mechanisms)]
    with warnings.catch_warnings():
        # Most b8 files of measurements have a size that would suit detectors. The fit tells which they are.
        warnings.filterwarnings("ignore", r".* detectors, leave out --measurements\. Otherwise")
        parities = Parities(wanted, _with_progress(recording.detectors()))
    shots = parities.shots
    if shots < _LEAST_SHOTS:
        raise HeliosError(
            f"There are {shots} shot(s) in {files.name}, which is too few to learn from. Record at least "
            f"{_LEAST_SHOTS}, and better 100,000."
        )

    firing = parities.odd(singles), mechanisms.firing, shots
    checks = checks_of(*firing, sites)
    inside = coincidences(joined.table.sets, parities, sites, checks.broken)
    outside = coincidences(unjoined, parities, sites, checks.broken)
    rates = joined.rates[joined.table.find(inside.pairs)]
    reason = mismatch_of_firing(*firing, checks, sites)
    if reason := reason or mismatch_of_pairs(inside, outside, rates, checks, sites):
        raise Refusal(f"The shots in {files.name} do not fit the circuit: {reason}", recording.remedy())
    pairs = correlated_pairs(outside)
    factors, deviation = fit(mechanisms, parities, checks, sites)
    learned = Learned(
        mechanisms.scaled(factors),
        shots,
        _shots_wanted(shots, deviation),
        checks.noise_ratio,
        findings_of(checks, pairs, sites),
    )

    contents: dict[Path, str | bytes] = {}
    if output is not None:
        contents[Path(output)] = f"{learned.model}\n"
    if plot is not None:
        contents[Path(plot)] = picture(Path(plot), circuit, sites, checks, pairs, shots)
    write_together(contents)
    return learned
