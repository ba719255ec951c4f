"""Checking the arrays of shots that users pass in."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.bits import Packed, array_of, byte_count, pack
from ..base.errors import HeliosError


def packed_rows(values: ArrayLike, bits: int, what: str, *, packed: bool) -> Packed:
    """An array with a row of so many `bits` for each shot, checked and packed. `what` names the bits."""
    rows = array_of(values, f"The {what} of the shots")
    width = byte_count(bits) if packed else bits
    if rows.ndim != 2 or rows.shape[1] != width:
        form = f"{bits} {what}, packed in {width} bytes" if packed else f"{bits} {what}"
        raise HeliosError(f"Expected a row for each shot with {form}, not an array of shape {rows.shape}.")
    if packed:
        if rows.dtype != np.uint8:
            raise HeliosError(f"Bit-packed rows must be of type uint8, not {rows.dtype}.")
        return rows
    if rows.dtype != np.bool_ and not ((rows == 0) | (rows == 1)).all():
        raise HeliosError(
            f"The {what} of a shot must be zeros and ones. For packed bytes, set bit_packed_shots."
        )
    return pack(rows.astype(np.bool_, copy=False))


def one_shot(**rows: ArrayLike | None) -> dict[str, Any]:
    """The rows of one shot, as the arguments of a function that takes many."""
    return {name: None if row is None else [row] for name, row in rows.items()}


def packed_row(values: ArrayLike, bits: int, what: str) -> Packed:
    """The same for one shot."""
    return packed_rows([values], bits, what, packed=False)[0]  # type: ignore[arg-type]
