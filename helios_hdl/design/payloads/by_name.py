"""Between a payload and its fields as integers by name. A `port` is as the manifest describes it."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ...base.errors import HeliosError


def payload_of(port: dict[str, Any], fields: Mapping[str, Any]) -> int:
    """The beat that has these fields, and 0 in the others."""
    known = port["fields"]
    payload = 0
    for name, value in fields.items():
        if name not in known:
            raise HeliosError(
                f"A beat of this design has no field {name!r}. Its fields are: {', '.join(known)}."
            )
        offset, width = known[name]["offset"], known[name]["width"]
        if not isinstance(value, int | Integral | np.bool_):
            raise HeliosError(
                f"The field {name} must be an integer, with its first bit lowest, not {repr(value)[:80]}."
            )
        number = int(value)
        if number < 0:
            raise HeliosError(f"The field {name} cannot be negative.")
        if number.bit_length() > width:
            raise HeliosError(
                f"The field {name} has {width} bit(s), and its value needs {number.bit_length()}."
            )
        payload |= number << offset
    return payload


def fields_of(port: dict[str, Any], payload: int) -> dict[str, int]:
    return {name: payload >> at["offset"] & (1 << at["width"]) - 1 for name, at in port["fields"].items()}
