"""Helios decoders on boards. The names in `__all__` are the public interface."""

from typing import TYPE_CHECKING

from helios_hdl.base.lazy import lazy_names

if TYPE_CHECKING:
    from .building.bitstream import build_bitstream, program
    from .host import Host

__all__ = ["Host", "build_bitstream", "program"]

__getattr__, __dir__ = lazy_names(
    __name__, {"Host": ".host", "build_bitstream": ".building.bitstream", "program": ".building.bitstream"}
)
