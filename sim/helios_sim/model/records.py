"""Types of the records in the models' arrays, whose fields numba reads as attributes."""

from typing import Any

import numpy as np


def record(*, wide: str = "", numbers: str = "", flags: str = "") -> np.dtype[Any]:
    """Each argument lists the names of some fields: of 64 bits, of 32 bits, and of one."""
    groups = {"i8": wide, "i4": numbers, "?": flags}
    return np.dtype([(name, kind) for kind, names in groups.items() for name in names.split()], align=True)
