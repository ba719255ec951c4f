"""Recorded analog readout: by shot and measurement, the chance that the measurement is 1."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.bits import Packed, array_of, pack, unpack
from ..base.errors import HeliosError, first_line, warn
from ..base.files import File
from ..base.text import open_input
from ..graph.soft.levels import Levels

_BATCH_VALUES = 2**21
#: If the chances add up to so many ones, it is no accident that none of them is above a half.
_UNLIKELY_ONES = 20
_SAVE_IT = "Save one array of floats with numpy.save, with a row for each shot."


def _require_shape(shape: tuple[int, ...], width: int, name: str) -> None:
    if len(shape) != 2 or shape[1] != width:
        remedy = "Give each shot a row, with the circuit's measurements in their order."
        if len(shape) == 2 and shape[0] == width:
            remedy = "Its rows seem to be the measurements, so transpose it."
        elif shape[1:] == (width, 2):
            remedy = "If those are I and Q, turn each pair into the chance that the measurement is 1."
        raise HeliosError(f"{name} has the shape {shape}, and a shot has {width:,} measurements. {remedy}")


def _why_no_chance(chances: NDArray[Any], value: float) -> str:
    if np.isnan(value):
        return "which is not a number. Give 0.5 for a measurement of which nothing is known."
    if np.nanmin(chances) < 0 or np.nanmax(chances) > 100:
        return (
            "and a chance is from 0 to 1. These look like log odds, or like a raw signal. "
            "If x is the log odds that the measurement is 1, give 1 / (1 + exp(-x))."
        )
    return (
        "and a chance is from 0 to 1. Divide percentages by 100, and turn log odds x into 1 / (1 + exp(-x))."
    )


def checked_chances(
    values: ArrayLike, width: int, name: str = "The soft input", first: int = 0
) -> NDArray[np.float64]:
    """Some shots of so many measurements. They start at shot `first` of the input of this `name`."""
    if isinstance(values, np.ndarray) and np.iscomplexobj(values):
        raise HeliosError(f"{name} is complex. Turn each IQ point into the chance that the measurement is 1.")
    chances = array_of(values, name).astype(np.float64, copy=False)
    _require_shape(chances.shape, width, name)
    if not (is_chance := (chances >= 0) & (chances <= 1)).all():
        shot, record = divmod(int(is_chance.argmin()), width)
        value = chances[shot, record]
        raise HeliosError(
            f"{name} has {value:g} for measurement {record:,} of shot {first + shot:,}, "
            + _why_no_chance(chances, value)
        )
    return chances


def rows_of_chances(chances: NDArray[np.float64], levels: Levels) -> Packed:
    """Packed shots: the likelier value of each measurement, and then the bits of their soft values."""
    doubts = np.minimum(chances, 1 - chances)
    if not levels.bits:
        warn("This decoder takes no soft values, so each chance only gives a bit. Add --soft-bits 2.")
    elif doubts.size and not doubts.any():
        warn("Every chance is 0 or 1, so no measurement is doubtful. Give chances that were not rounded.")
    if chances.sum() > _UNLIKELY_ONES and chances.max() <= 0.5:
        warn(
            "No chance is above 0.5, so every measurement reads as 0. Give the chance that it is 1, and not "
            "the chance that it is wrong."
        )
    return pack(np.hstack([chances > 0.5, levels.values(doubts)]))


def rows_of_bits(rows: Packed, width: int, levels: Levels) -> Packed:
    """The same from packed shots of so many hard bits, all of which count as sure."""
    if not levels.bits:
        return rows
    warn(
        "This decoder takes soft values, and was given none, so it trusts every measurement too much. "
        "Give --soft_in, or soft= in Python, or leave out --soft-bits."
    )
    return pack(unpack(rows, width * (1 + levels.bits)) & (np.arange(width * (1 + levels.bits)) < width))


def _mapped(path: File) -> NDArray[Any]:
    if path == "-" or (Path(path).exists() and not Path(path).is_file()):
        raise HeliosError(f"The soft input is read in pieces, so {path} must be a .npy file. {_SAVE_IT}")
    with open_input(path) as stream:
        start = stream.read(len(np.lib.format.MAGIC_PREFIX))
    if start != np.lib.format.MAGIC_PREFIX:
        what = "an archive, such as a .npz" if start.startswith(b"PK") else "not a .npy file"
        raise HeliosError(f"{path} is {what}. {_SAVE_IT}")
    try:
        return np.load(path, mmap_mode="r")
    except (ValueError, EOFError, SyntaxError) as error:
        raise HeliosError(
            f"{path} is not a whole array of numbers: {first_line(error)}. {_SAVE_IT}"
        ) from None


def read_chances(path: File, width: int) -> Iterator[NDArray[np.float64]]:
    """The shots of a .npy file, a batch at a time."""
    shape = _mapped(path).shape
    _require_shape(shape, width, str(path))
    size = max(1, _BATCH_VALUES // width)
    for first in range(0, shape[0], size):
        # Mapped afresh, since the pages that were read count as our memory for as long as a mapping lasts.
        yield checked_chances(np.array(_mapped(path)[first : first + size]), width, str(path), first)
