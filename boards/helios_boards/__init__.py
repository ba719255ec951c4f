"""Helios decoders on boards. The names in `__all__` are the public interface."""

from typing import TYPE_CHECKING

from helios_hdl.base.lazy import lazy_names

if TYPE_CHECKING:
    from .building.bitstream import build_bitstream as build_bitstream
    from .building.bitstream import program as program
    from .host import Host as Host

__getattr__, __dir__, __all__ = lazy_names(
    __name__, {"Host": ".host", "build_bitstream": ".building.bitstream", "program": ".building.bitstream"}
)
