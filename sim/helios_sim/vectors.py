"""`bundle`: test vectors from the model, written with a decoder into a folder."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from helios_hdl.base.arguments import checked
from helios_hdl.base.bits import Bits, Packed, pack, unpack
from helios_hdl.base.errors import require_instance, require_integer
from helios_hdl.design.design import Design
from helios_hdl.design.manifest.making import DEFAULT_TOP
from helios_hdl.design.plans.processor import ProcessorPlan
from helios_hdl.flow.bundle import Transfers, Vectors, write_bundle
from helios_hdl.graph.surface_code import SurfaceCode
from helios_hdl.shots.codec import BeatCodec

from .engines import open_engine
from .lengths import length_near
from .noise import Noise, listed_noise, noise_for
from .processor.bundle_runs import NOISES, bundle_beats

#: By default: few enough for Icarus, which takes milliseconds for a cycle of a large decoder.
_BEATS = 300
#: Shots are the sums of so many samples in turn. An odd number keeps the signs of measurements.
_SUMMED = (1, 3, 9, 27)
_SURFACE_CODE_P = 0.005
_ERASED = 0.02
#: An experiment that cannot be made shorter than this is cut down to the rounds that its graph lists.
_MOST_ROUNDS = 4096


@checked
def bundle(
    design: Design,
    folder: str | os.PathLike[str],
    *,
    top: str = DEFAULT_TOP,
    registers: bool = False,
    dma: bool = False,
    clock: float = 100.0,
    shots: int | None = None,
    seed: int = 0,
) -> list[Path]:
    """Write a decoder with AXI ports, and all that is needed to test and adopt it. Returns the files.

    `clock` is in MHz, for the constraint. The testbench has so many `shots`, by default about 300 beats.
    For a processor each is a short random program, and the default is four. `registers` and `dma` are as
    for `generate`.
    """
    require_instance(design, Design)
    if shots is not None:
        require_integer("The number of shots", shots, 1, 100_000)
    vectors = partial(_vectors, design, shots, seed)
    return write_bundle(design, Path(folder), vectors, top=top, registers=registers, dma=dma, clock=clock)


def _noise(design: Design, seed: int) -> Noise:
    """The sampler for the vectors. A window gets an experiment just long enough to move it a few times."""
    is_code = isinstance(design.source.origin, SurfaceCode)
    length = BeatCodec.of(design.plan).length
    if design.streams and (design.window or length > _MOST_ROUNDS):
        window, commit = design.plan.window_sizes
        length = length_near(design, window + 2 * commit + 1)
    if not design.folded and not is_code:
        length = len(design.plan.ports.description["beats"])
    elif length > _MOST_ROUNDS and not is_code:
        return listed_noise(design, seed)
    return noise_for(design, _SURFACE_CODE_P if is_code else None, seed, length)


def _shots(noise: Noise, count: int, seed: int) -> tuple[Packed, Packed | None]:
    """Packed shots and their erasures. Most are far noisier than the design's own, so that all parts work."""
    codec = noise.codec
    random = np.random.default_rng(seed)
    sizes = np.resize(_SUMMED, count)
    rows = np.bitwise_xor.reduceat(noise.shots(0, int(sizes.sum())).inputs, np.cumsum(sizes) - sizes)
    erased = codec.heralded(rows)
    if erased is None and "erasures" in codec.fields:
        erased = pack(random.random((count, codec.flags)) < _ERASED)
    if codec.sweep_bits:
        rows = codec.joined(rows, pack(random.random((count, codec.sweep_bits)) < 0.5 * (sizes[:, None] > 1)))
    return rows, erased


def _vectors(design: Design, count: int | None, seed: int) -> Vectors:
    if isinstance(design.plan, ProcessorPlan):
        require_integer("The seed", seed, 0, 2**64 - 1)
        return _streamed(design, bundle_beats(design.plan, count or len(NOISES), seed))
    noise = _noise(design, seed)
    codec = noise.codec
    count = count or max(len(_SUMMED), _BEATS // codec.length)
    rows, erased = _shots(noise, count, seed)
    beats = codec.beats(rows, erased).reshape(-1, codec.beat_width)
    if design.streams:
        return _streamed(design, beats)
    with open_engine(design, "model") as model:
        found = model.decode(rows, erased)
    fields = {
        name: getattr(found, name).reshape(count, -1).astype(np.uint8) for name, _ in design.plan.ports.result
    }
    ends = np.arange(len(beats)) % codec.length == codec.length - 1
    results = _results(design, fields, np.ones(count, np.bool_))
    return Vectors(Transfers(pack(beats), ends), results, int(found.cycles.max()))


def _streamed(design: Design, beats: Bits) -> Vectors:
    """The vectors of a streaming decoder, whose `last` travels on TLAST."""
    with open_engine(design, "model") as model:
        log = model.stream(beats, None).results
    last = design.plan.ports.syndrome["last"].offset
    sent = Transfers(pack(np.delete(beats, last, axis=1)), beats[:, last])
    longest = int(np.diff(log.edges, prepend=0).max())
    return Vectors(sent, _results(design, log.fields, log.flag("last")), longest)


def _results(design: Design, fields: Mapping[str, Packed], finals: Bits) -> Transfers:
    bits = np.hstack([unpack(fields[name], at.width) for name, at in design.plan.ports.result])
    return Transfers(pack(bits), finals)
