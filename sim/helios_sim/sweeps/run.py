"""Running the chunks that a sweep's CSV still lacks."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any

import filelock

from helios_hdl import gateware
from helios_hdl.base.arguments import checked
from helios_hdl.base.choices import ENGINES
from helios_hdl.base.errors import HeliosError, require_choice, require_integer, warn
from helios_hdl.base.extras import optional_module, require_plottable
from helios_hdl.base.files import File, require_apart, require_writable
from helios_hdl.base.progress import progress
from helios_hdl.design.config import converted_options, flag_of
from helios_hdl.design.processors import path_of
from helios_hdl.graph.graph import STIM_MAX_WEIGHT
from helios_hdl.graph.surface_code import NOMINAL_P
from helios_hdl.graph.weights import MIN_WEIGHT

from . import plot as plots
from . import pools, store
from .options import HINT_OPTIONS, MODES, SWEEP_OPTIONS, default_modes, require_no_processor
from .points import AnyPoint, CircuitPoint, Circuits, Point, Texts, options_of, surface_points
from .store import Chunk, Settings, Stored, Totals
from .worker import examine, prepare, run_chunk

CHUNK_SHOTS = 50_000
#: A large circuit gets smaller chunks, so that a kill loses little.
_CHUNK_DETECTORS = 20_000_000


@checked
def sweep(
    path: File,
    *,
    distances: Sequence[int] = (),
    ps: Sequence[float] | None = None,
    circuits: Sequence[File] = (),
    modes: Sequence[str] | None = None,
    pes: Sequence[str] = ("fast",),
    max_weights: Sequence[int] | None = None,
    shots: int = 100_000,
    seed: int = 0,
    spread: float = 0.0,
    matching: bool = False,
    plot: File | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    engine: str = "model",
    **options: Any,
) -> dict[Any, Totals]:
    """Simulate every combination, and return the totals of each point.

    Give `distances` and `ps`, or the paths of `circuits` with their `modes` and any `options` of their
    decoders. The CSV at `path` is resumed if it exists: points and shots may be added, and the rest must be
    the same. `plot` shows all of it, and `engine` is as for `SimulatedDecoder`. A script that calls this
    needs an `if __name__ == "__main__":` guard.

    A `commit` with no `window` gives each circuit a look-ahead of its own distance.
    The totals of a circuit have its `error_per_round`, and `fit_lambda` takes them.
    """
    require_no_processor(options)
    options = converted_options(options)
    _require_one_sort(len(distances), len(circuits), ps is not None or spread != 0, modes, options)
    require_integer("The number of shots", shots, 1, 10**10)
    require_integer("The seed", seed, 0, 2**64 - 1)
    require_choice("engine", engine, ENGINES)
    if workers is not None:
        require_integer("The number of workers", workers, 1, 4096)
    if matching:
        optional_module("pymatching")
    if max_weights is None:
        max_weights = [STIM_MAX_WEIGHT if circuits else MIN_WEIGHT]
    points: Sequence[AnyPoint] = surface_points(
        distances, [NOMINAL_P] if ps is None else ps, pes, max_weights, spread
    )
    for name in HINT_OPTIONS if modes is not None and not any(MODES.get(mode) for mode in modes) else ():
        if options.get(name) is not None:
            warn(
                f"{flag_of(name)} has no effect, since no --mode has hints. Add such a mode, or leave it out."
            )
    if options.pop("measurements", False) and not options.get("soft_bits"):
        warn("--measurements changes nothing that a sweep counts. Add --soft-bits, or leave it out.")
    files = Circuits(circuits, prior := options.pop("prior", None))
    target = Path(path)
    settings = Settings(
        seed, float(spread), matching, engine, "" if engine == "model" else _gateware_digest()
    )
    require_apart([target, plot], [*circuits, path_of(prior)])
    require_writable(target)
    if plot is not None:
        require_plottable(Path(plot))

    with _locked(target):
        stored = _resumed(target, 2 if circuits else 1, settings)
        if circuits:
            known = (chunk.point for chunk in stored.chunks if isinstance(chunk.point, CircuitPoint))
            points = files.points(
                known, default_modes(options) if modes is None else modes, pes, max_weights, options
            )
        jobs: pools.Jobs = {}
        for point in points:
            texts = Texts()
            size = CHUNK_SHOTS
            gaps = _gaps(target, point, shots, stored)
            if gaps and isinstance(point, CircuitPoint):
                texts = files.texts[point.digest]
                size = min(size, max(1, _CHUNK_DETECTORS // prepare(point, settings, texts)))
            _examine(point, files, stored)
            for start, stop in gaps:
                jobs |= {
                    Chunk(point, first, min(size, stop - first)): texts for first in range(start, stop, size)
                }
        for chunk in stored.chunks:
            _examine(chunk.point, files, stored)
        _compare_releases(target, {c.point: texts for c, texts in jobs.items()}, stored.chunks, settings)
        if jobs:
            results = (
                pools.on_cluster(jobs, settings, scheduler)
                if scheduler
                else pools.here(jobs, settings, workers)
            )
            _collect(target, stored, results, sum(chunk.shots for chunk in jobs))
        # In order, so that the file does not show how the work was shared or interrupted.
        store.rewrite(target, stored)
    sums = store.by_point(stored)
    if plot is not None and sums:
        plots.plot(sums, Path(plot))
    for point in points:
        if count := sums[point].report.cluster_mismatches:
            warn(
                f"The clusters differ from serial Union-Find's in {count:,} shot(s) of {point.title}. "
                "`helios simulate` with the same design, seed and engine names the first of them."
            )
    return {point: sums[point] for point in points}


def _gateware_digest() -> str:
    """A hash of the gateware's source, so that the rows of a changed PE never pass for those of the old."""
    sources = sorted(Path(gateware.__file__).parent.rglob("*.py"))
    return "sha256:" + hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:16]


def _require_one_sort(
    distances: int, circuits: int, has_noise: bool, modes: Any, options: dict[str, Any]
) -> None:
    """Refuse unknown options, and those that belong to the other sort of sweep: distances or circuits."""
    for name in sorted(options.keys() - set(SWEEP_OPTIONS)):
        raise HeliosError(f"A sweep has no option {name!r}. Choose among: {', '.join(SWEEP_OPTIONS)}.")
    for name, value in options.items():
        if not (value is None or name == "prior" or (isinstance(value, Real) and 0 <= float(value) < 1e15)):
            raise HeliosError(f"The option {name} must be a number that is not negative, not {value!r}.")
    if distances and circuits:
        raise HeliosError("One sweep has distances or circuits. Give each a file of its own.")
    if circuits and has_noise:
        raise HeliosError("A Stim file sets its own noise. Leave out -p and --spread.")
    if not circuits and (modes is not None or options):
        flag = next(iter(options), "mode").replace("_", "-")
        raise HeliosError(f"--{flag} is for a sweep of circuits. Give --circuit, or leave it out.")


def _resumed(path: Path, format: int, settings: Settings) -> Stored:
    """What the CSV holds so far. It must be of the same format and settings."""
    stored = store.load(path) if path.exists() else Stored()
    if stored.chunks and stored.format != format:
        sort = "circuits" if stored.format == 2 else "distances"
        raise HeliosError(f"{path} holds a sweep of {sort}, and takes no other points. Give another file.")
    if stored.settings is not None and stored.settings != settings:
        if stored.settings.engine == settings.engine and stored.settings.gateware != settings.gateware:
            raise HeliosError(f"The gateware has changed since {path} was swept. Give another file.")
        changes = zip(Settings._fields, stored.settings, settings, strict=True)
        raise HeliosError(
            f"{path} holds a sweep with other settings: "
            + ", ".join(
                f"{name} {old}, not {new}" for name, old, new in changes if old != new and name != "gateware"
            )
            + ". Repeat those settings, or give another file."
        )
    stored.format, stored.settings = format, settings
    return stored


def _gaps(path: Path, point: AnyPoint, shots: int, stored: Stored) -> list[tuple[int, int]]:
    """The stretches of a point's shots that the file lacks."""
    done = sorted((c.first_shot, c.first_shot + c.shots) for c in stored.chunks if c.point == point)
    if done and done[-1][1] > shots:
        raise HeliosError(
            f"{path} holds {done[-1][1]:,} shots of {point.title}, more than {shots:,}. "
            "Ask for as many or more, or give another file."
        )
    return [
        (start, stop) for (_, start), (stop, _) in pairwise([(0, 0), *done, (shots, shots)]) if start < stop
    ]


def _examine(point: AnyPoint, files: Circuits, stored: Stored) -> None:
    """Find a point's experiment, if the CSV lacks it and its circuit is at hand."""
    if isinstance(point, CircuitPoint) and point.digest in files.texts and point not in stored.experiments:
        stored.experiments[point] = examine(point, files.texts[point.digest])


def _collect(path: Path, stored: Stored, results: Any, shots: int) -> None:
    """Write each chunk to the CSV as its result comes."""
    with closing(results), progress("Sweeping", shots) as advance:
        for count, (chunk, totals) in enumerate(results):
            stored.chunks[chunk] = totals
            if count:
                store.append(path, stored, chunk)
            else:
                # Appending needs the file in our own form, and with no row cut short.
                store.rewrite(path, stored)
            advance(chunk.shots)


def _compare_releases(
    path: Path, unfinished: dict[AnyPoint, Texts], chunks: dict[Chunk, Totals], settings: Settings
) -> None:
    """Warn if a point would mix the shots of two releases, which shows when its first row is run again.

    Releases differ only in the cycles of weighted surface codes, and in the incremental core.
    """
    for point, texts in sorted(unfinished.items()):
        may_differ = (
            settings.spread if isinstance(point, Point) else "incremental" in options_of(point.options)
        )
        done = [chunk for chunk in chunks if chunk.point == point]
        if not (may_differ and done):
            continue
        chunk = min(done, key=lambda chunk: (chunk.first_shot, chunk.shots))
        if run_chunk(chunk, settings, texts)[1].report.histogram == chunks[chunk].report.histogram:
            continue
        if isinstance(point, Point):
            warn(
                f"{path} has d={point.distance}, p={point.p}, weight {point.max_weight} from a "
                "release whose decoder took other cycles, so that point's cycles will be a mixture. Its "
                "errors are not affected. For the cycles of this release alone, give another file."
            )
        else:
            warn(
                f"{path} has {point.title} from a release whose incremental core was slower, and broke some "
                "ties the other way. So that point's cycles and errors will be a mixture. For those of this "
                "release alone, give another file."
            )


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Keep other sweeps away from a CSV. The lock stands beside the real file, so every link meets it."""
    real = Path(os.path.realpath(path))
    lock = filelock.FileLock(real.with_name(f".{real.name}.lock"), blocking=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise HeliosError(f"Another sweep is writing {path}. Wait for it, or give another file.") from None
    except OSError as error:
        raise HeliosError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
    try:
        yield
    finally:
        lock.release()
