"""Headers for C and Verilog, with the numbers of a manifest."""

from collections.abc import Iterator
from typing import Any

from ..design.register_map import ALWAYS_OKAY, REGISTERS, REJECTIONS, WORD_BYTES
from ..graph.weights import MIN_WEIGHT
from .banner import MARK, MEANINGS


def _numbers(manifest: dict[str, Any]) -> Iterator[tuple[str, int, str]]:
    """A name, a value and a comment."""
    yield "fingerprint", int(manifest["fingerprint"], 16), "as in the manifest"
    yield "observables", manifest["observables"], ""
    if not manifest["streaming"]:
        yield "block_beats", len(manifest["beats"]), "the beats that make a block"
    for key in ("syndrome", "result", "config"):
        if payload := manifest[key]:
            yield f"{key}_bytes", manifest["tdata_bytes"][key], "of TDATA, whose lowest bit is bit 0"
            for name, at in payload["fields"].items():
                yield f"{key}_{name}_offset", at["offset"], MEANINGS[name]
                yield f"{key}_{name}_width", at["width"], ""
    if registers := manifest["registers"]:
        yield "address_bits", registers["address_bits"], ""
        for name, offset in registers["offsets"].items():
            yield f"reg_{name}", offset, f"{REGISTERS[name].access}: {REGISTERS[name].meaning}"
        yield "control_always_okay", ALWAYS_OKAY, "a bit of REG_CONTROL"
        for bit, (name, meaning) in enumerate(REJECTIONS.items()):
            yield f"rejected_{name}", 1 << bit, f"a bit of REG_REJECTED: {meaning}"
        if weights := registers["weights"]:
            yield "reg_weights", weights["offset"], f"add kind * WEIGHTS_KIND_STRIDE + edge * {WORD_BYTES}"
            yield from ((f"weights_{key}", weights[key], "") for key in ("kinds", "edges", "kind_stride"))
            yield from (("weight_least", MIN_WEIGHT, ""), ("weight_most", manifest["max_weight"], ""))


def _header(manifest: dict[str, Any], mark: str, guard: str, in_hex: str, body: str = "") -> str:
    top = manifest["top"]
    guard = f"{top.upper()}_{guard}"
    lines = [f"/* Numbers of the decoder {top}, {MARK} */", f"{mark}ifndef {guard}", f"{mark}define {guard}"]
    for name, value, comment in _numbers(manifest):
        text = (
            in_hex.format(value)
            if name.startswith(("reg_", "fingerprint", "control_", "rejected_"))
            else value
        )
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

/* Call this first, and again after each reset. From then on no access gets an error response, which a
   processor may take as a fatal bus fault. Returns 1 if the hardware is the decoder of this header. */
static inline int {top}_init(volatile void *base) {{
    {top}_write(base, {TOP}_REG_CONTROL, {TOP}_CONTROL_ALWAYS_OKAY);
    return {top}_read(base, {TOP}_REG_FINGERPRINT) == {TOP}_FINGERPRINT;
}}

/* The REJECTED_ bits of every access that was rejected since the last call, or 0 if none was. */
static inline uint32_t {top}_take_rejected(volatile void *base) {{
    uint32_t rejected = {top}_read(base, {TOP}_REG_REJECTED);
    if (rejected) {top}_write(base, {TOP}_REG_REJECTED, 0);
    return rejected;
}}

/* A counter of 64 bits, by its lower half. */
static inline uint64_t {top}_read64(const volatile void *base, uint32_t low) {{
    uint64_t value = {top}_read(base, low);
    return value | (uint64_t){top}_read(base, low + 4) << 32;
}}
"""
_RECALIBRATE = """
/* Takes the words that `helios weights` wrote, and puts them into effect. Returns 0 if all went well, and
   otherwise the REJECTED_ bits that say why not. Nothing is written unless every word is within range and the
   table is not busy. */
static inline uint32_t {top}_load_weights(volatile void *base, const uint32_t *words, uint32_t count) {{
    uint32_t kinds = {TOP}_WEIGHTS_KINDS, edges = {TOP}_WEIGHTS_EDGES, rejected = 0;
    {top}_write(base, {TOP}_REG_CONTROL, {TOP}_CONTROL_ALWAYS_OKAY);
    for (uint32_t i = 0; i < count; i++) {{
        uint32_t weight = words[i] & {weight_mask:#x}u;
        uint32_t entry = (words[i] & ~{apply_bit:#x}u) >> {TOP}_CONFIG_EDGE_OFFSET;
        if (weight < {TOP}_WEIGHT_LEAST || weight > {TOP}_WEIGHT_MOST) rejected |= {TOP}_REJECTED_WEIGHT;
        if ((entry & {edge_mask:#x}u) >= edges || entry >> {TOP}_CONFIG_EDGE_WIDTH >= kinds)
            rejected |= {TOP}_REJECTED_ADDRESS;
    }}
    if ({top}_read(base, {TOP}_REG_BUSY)) rejected |= {TOP}_REJECTED_BUSY;
    if (rejected) return rejected;

    {top}_write(base, {TOP}_REG_REJECTED, 0);
    for (uint32_t i = 0; i < count; i++) {{
        uint32_t entry = (words[i] & ~{apply_bit:#x}u) >> {TOP}_CONFIG_EDGE_OFFSET;
        {top}_write(base, {TOP}_REG_WEIGHTS + 4 * entry, words[i] & {weight_mask:#x}u);
    }}
    if (!{top}_read(base, {TOP}_REG_REJECTED)) {top}_write(base, {TOP}_REG_APPLY, 1);
    return {top}_read(base, {TOP}_REG_REJECTED);
}}

/* The same, for a caller who needs no reason: returns 1 if the weights were taken, and 0 if not. */
static inline int {top}_recalibrate(volatile void *base, const uint32_t *words, uint32_t count) {{
    return {top}_load_weights(base, words, count) == 0;
}}
"""


def c_header(manifest: dict[str, Any]) -> str:
    registers = manifest["registers"]
    names = {"top": manifest["top"], "TOP": manifest["top"].upper()}
    body = _ACCESS.format(**names) if registers else ""
    if registers and registers["weights"]:
        fields = manifest["config"]["fields"]
        body += _RECALIBRATE.format(
            **names,
            weight_mask=2 ** fields["weight"]["width"] - 1,
            edge_mask=2 ** fields["edge"]["width"] - 1,
            apply_bit=2 ** fields["apply"]["offset"] if "apply" in fields else 0,
        )
    return _header(manifest, "#", "H", "{:#x}u", body)
