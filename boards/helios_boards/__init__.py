"""Helios decoders on boards. The names in `__all__` are the public interface."""

from .bitstream import build_bitstream, program
from .host import Host

__all__ = ["Host", "build_bitstream", "program"]
