"""A case is one figure that can be measured. Its stamp says what that figure holds for."""

import hashlib
import re
from dataclasses import dataclass, fields
from functools import cache
from importlib import metadata
from typing import Any, ClassVar

from helios_hdl.base.files import write_together
from helios_hdl.flow.convert import to_rtlil

from ..common import RESULTS, ROOT
from ..decoders import SEED, Decoder

#: The numbers that one case gives.
Values = dict[str, Any]

#: The code that the RTL comes from, and the folder that keeps digests of RTL while that code is unchanged.
_GENERATORS = (ROOT / "helios_hdl", ROOT / "boards", ROOT / "benchmarks" / "simulated_board.py")
_KEPT = RESULTS / "rtl"


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def rtl_digest(text: str) -> str:
    """A digest of RTLIL or of Verilog, less its comments. Helios gives each of those a line of its own."""
    return _digest(re.sub(r"(?m)^ *(#|//).*\n", "", text))


@cache
def _generators_digest() -> str:
    files = (file for path in _GENERATORS for file in (sorted(path.rglob("*.py")) or [path]))
    return _digest(*map(metadata.version, ("amaranth", "stim", "numpy")), *(f.read_bytes() for f in files))


@dataclass(frozen=True)
class Case:
    """A decoder to measure. A subclass adds the inputs of its measurement as fields."""

    decoder: Decoder

    #: What `rtl` puts around the decoder.
    WRAPPER: ClassVar = "nothing"

    def __str__(self) -> str:
        """The name under which the figure is stored."""
        inputs = ", ".join(f"{each.name}={getattr(self, each.name)}" for each in fields(self)[1:])
        return f"{type(self).__name__}({inputs}) of {self.decoder}"

    def measure(self) -> Values:
        raise NotImplementedError

    def rtl(self) -> str:
        return to_rtlil(self.decoder.design)

    def further_inputs(self) -> object:
        """What the figure depends on, besides the RTL, the source and the fields."""
        return None

    def stamp(self) -> dict[str, str]:
        source = self.decoder.source.content()
        # A large decoder takes a minute to elaborate, and many cases share one.
        kept = _KEPT / _digest(_generators_digest(), self.WRAPPER, self.decoder.options, source)
        if not kept.exists():
            write_together({kept: rtl_digest(self.rtl())})
        return {"rtl": kept.read_text(), "inputs": _digest(str(self), source, SEED, self.further_inputs())}
