"""Headers for C and Verilog, with the numbers of a manifest."""

from collections.abc import Iterator
from typing import Any

from ..base.bits import byte_count
from ..design.registers import REGISTERS, WORD_BYTES
from ..graph.weights import MIN_WEIGHT
from .header import MARK, MEANINGS


def _numbers(manifest: dict[str, Any]) -> Iterator[tuple[str, int, str]]:
    """A name, a value and a comment."""
    yield "fingerprint", int(manifest["fingerprint"], 16), "as in the manifest"
    yield "observables", manifest["observables"], ""
    if not manifest["streaming"]:
        yield "block_beats", len(manifest["beats"]), "the beats that make a block"
    for key in ("syndrome", "result", "config"):
        if payload := manifest[key]:
            yield f"{key}_bytes", byte_count(payload["width"]), "of TDATA, whose lowest bit is bit 0"
            for name, at in payload["fields"].items():
                yield f"{key}_{name}_offset", at["offset"], MEANINGS[name]
                yield f"{key}_{name}_width", at["width"], ""
    if registers := manifest["registers"]:
        yield "address_bits", registers["address_bits"], ""
        for name, offset in registers["offsets"].items():
            yield f"reg_{name}", offset, f"{REGISTERS[name].access}: {REGISTERS[name].meaning}"
        if weights := registers["weights"]:
            yield "reg_weights", weights["offset"], f"add kind * WEIGHTS_KIND_STRIDE + edge * {WORD_BYTES}"
            yield from ((f"weights_{key}", weights[key], "") for key in ("kinds", "edges", "kind_stride"))
            yield from (("weight_least", MIN_WEIGHT, ""), ("weight_most", manifest["max_weight"], ""))


def _header(manifest: dict[str, Any], mark: str, guard: str, in_hex: str, body: str = "") -> str:
    top = manifest["top"]
    guard = f"{top.upper()}_{guard}"
    lines = [f"/* Numbers of the decoder {top}, {MARK} */", f"{mark}ifndef {guard}", f"{mark}define {guard}"]
    for name, value, comment in _numbers(manifest):
        text = in_hex.format(value) if name.startswith(("reg_", "fingerprint")) else value
        lines += ["", f"/* {comment} */"] * bool(comment) + [
            f"{mark}define {top.upper()}_{name.upper()} {text}"
        ]
    return "\n".join([*lines, body, f"{mark}endif\n"])


def verilog_header(manifest: dict[str, Any]) -> str:
    return _header(manifest, "`", "VH", "'h{:x}")


_ACCESS = """
#include <stdint.h>

/* `base` is where the registers are mapped, and `offset` one of the REG_ numbers. */
static inline uint32_t {top}_read(const volatile void *base, uint32_t offset) {{
    return ((const volatile uint32_t *)base)[offset / 4];
}}

static inline void {top}_write(volatile void *base, uint32_t offset, uint32_t value) {{
    ((volatile uint32_t *)base)[offset / 4] = value;
}}

/* A counter of 64 bits, by its lower half. */
static inline uint64_t {top}_read64(const volatile void *base, uint32_t low) {{
    uint64_t value = {top}_read(base, low);
    return value | (uint64_t){top}_read(base, low + 4) << 32;
}}
"""
_RECALIBRATE = """
/* Takes the words that `helios weights` wrote. Returns 0, with nothing written, while the table is busy. */
static inline int {top}_recalibrate(volatile void *base, const uint32_t *words, uint32_t count) {{
    if ({top}_read(base, {TOP}_REG_BUSY)) return 0;
    for (uint32_t i = 0; i < count; i++) {{
        uint32_t entry = words[i] >> {TOP}_CONFIG_EDGE_OFFSET & {entries:#x}u;
        {top}_write(base, {TOP}_REG_WEIGHTS + 4 * entry, words[i] & {weights:#x}u);
    }}
    {top}_write(base, {TOP}_REG_APPLY, 1);
    return 1;
}}
"""


def c_header(manifest: dict[str, Any]) -> str:
    top, registers = manifest["top"], manifest["registers"]
    body = _ACCESS.format(top=top) if registers else ""
    if registers and registers["weights"]:
        widths = {name: at["width"] for name, at in manifest["config"]["fields"].items()}
        entries, weights = 2 ** (widths["edge"] + widths.get("kind", 0)) - 1, 2 ** widths["weight"] - 1
        body += _RECALIBRATE.format(top=top, TOP=top.upper(), entries=entries, weights=weights)
    return _header(manifest, "#", "H", "{:#x}u", body)
