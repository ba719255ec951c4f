"""The flow's every use of something that Amaranth does not document.

pyproject.toml bounds Amaranth's version for the sake of this file and of gateware/shared/continuous.py, and
tests/test_internals.py tries each use.
"""

import inspect
from collections.abc import Iterator
from typing import Any

from amaranth import Fragment, Value
from amaranth._toolchain.yosys import YosysError as YosysError
from amaranth.back import rtlil
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring


def module_rtlil(
    component: wiring.Component, name: str, ports: dict[str, tuple[wiring.Flow, Value]]
) -> tuple[str, dict[str, str]]:
    """A component as RTLIL, and the first line of the docstring behind each module in it, by its name."""
    fragment = Fragment.get(component, None)
    summaries = dict(_summaries(name, fragment))
    # Left to itself, Amaranth would make an input of an output that nothing drives, and that would float.
    direction = {wiring.In: PortDirection.Input, wiring.Out: PortDirection.Output}
    directions: Any = {port: (value, direction[flow]) for port, (flow, value) in ports.items()}
    return rtlil.convert_fragment(fragment, directions, name=name, emit_src=False)[0], summaries


def _summaries(name: str, fragment: Any) -> Iterator[tuple[str, str]]:
    if fragment.origins:
        yield name, (inspect.getdoc(fragment.origins[0]) or "").partition("\n")[0]
    for inner, inner_name, _ in fragment.subfragments:
        yield from _summaries(f"{name}.{inner_name}", inner)


def nextpnr_chip_options(platform: Any) -> list[str]:
    """The arguments that name the chip of an ECP5 platform to nextpnr."""
    package = platform._nextpnr_package_options[platform.package].upper()
    return [
        platform._nextpnr_device_options[platform.device],
        "--package",
        package,
        "--speed",
        platform.speed,
    ]
