"""Software on the AXI4-Lite port, under cocotb. `test_registers.py` writes its plan."""

import json
import logging
from pathlib import Path

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, gather
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp, AxiStreamBus, AxiStreamSink, AxiStreamSource

from tests.gateware.axi_bench import stalls


class System:
    """It knows the decoder by its manifest alone."""

    async def start(self, dut):
        self.plan = json.loads(Path("plan.json").read_text())
        self.manifest = json.loads(Path("core.json").read_text())
        self.offsets, self.weights = (self.manifest["registers"][key] for key in ("offsets", "weights"))
        logging.getLogger("cocotb.core").setLevel(logging.WARNING)
        dut.aresetn.value = 0
        if self.manifest["streaming"]:
            dut.cannot_wait.value = 0
        Clock(dut.aclk, 10, "ns").start()
        await ClockCycles(dut.aclk, 2)
        self.source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.aclk)
        self.sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.aclk)
        self.bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.aclk)
        writing, reading = self.bus.write_if, self.bus.read_if
        channels = (
            writing.aw_channel,
            writing.w_channel,
            writing.b_channel,
            reading.ar_channel,
            reading.r_channel,
        )
        for seed, channel in enumerate(channels):
            channel.set_pause_generator(stalls(seed, 0.4))
        dut.aresetn.value = 1
        await ClockCycles(dut.aclk, 30)
        return self

    async def read(self, at, expected=AxiResp.OKAY):
        done = await self.bus.read(self.offsets.get(at, at), 4)
        assert done.resp == expected, at
        return int.from_bytes(done.data, "little")

    async def write(self, at, value, expected=AxiResp.OKAY, size=4):
        assert (
            await self.bus.write(self.offsets.get(at, at), value.to_bytes(size, "little"))
        ).resp == expected

    async def counters(self):
        return {name: await self.read(name) for name in self.plan["counters"]}

    def writes(self):
        """The address and the weight of each of the plan's `config` payloads."""
        for word in self.plan["writes"]:
            fields = self.manifest["config"]["fields"].items()
            at = {name: word >> field["offset"] & 2 ** field["width"] - 1 for name, field in fields}
            row = sum(at.get(name, 0) * self.weights[f"{name}_stride"] for name in ("kind", "tile"))
            yield self.weights["offset"] + row + 4 * at["edge"], at["weight"]

    async def answers(self, packets):
        for packet in packets:
            await self.source.send(bytes(packet))
        return [list((await self.sink.recv()).tdata) for _ in packets]


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def recalibration(dut):
    system = await System().start(dut)
    plan = system.plan
    system.source.set_pause_generator(stalls(10, 0.5))
    system.sink.set_pause_generator(stalls(11, 0.9))
    streaming = cocotb.start_soon(system.answers(plan["packets"]))
    for address, weight in system.writes():
        await system.write(address, weight)
    assert [await system.read(address) for address, _ in system.writes()] == plan["read_back"]

    while (before := await system.read("windows_low") // plan["windows"]) < 15:
        pass
    await system.write("apply", 1)
    while await system.read("busy"):
        pass
    after = await system.read("windows_low") // plan["windows"] + 2
    found = await streaming
    assert found[:before] == plan["old"][:before] != plan["new"][:before]
    assert found[after:] == plan["new"][after:] != plan["old"][after:]
    assert after - before <= 3 and {len(packet) for packet in found} == {len(plan["old"][0])}
    assert await system.counters() == plan["counters"]
    assert await system.read("max_backlog") == system.manifest["streaming"]["fifo_depth"]


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def refusals(dut):
    system = await System().start(dut)
    weights, (address, weight) = system.weights, next(system.writes())
    own, top = await system.read(address), 2 ** system.manifest["registers"]["address_bits"] - 4
    ends = [(4 * weights["edges"], weights["kind_stride"])]
    ends += [(weights["kinds"] * weights["kind_stride"], weights["tile_stride"])]
    ends += [(weights["tiles"] * weights["tile_stride"], weights["offset"])]
    past = [weights["offset"] + end for end, room in ends if end < room]
    assert len(past) > 1
    for hole in (max(system.offsets.values()) + 4, weights["offset"] - 4, top, *past):
        await gather(system.read(hole, AxiResp.DECERR), system.write(hole, weight, AxiResp.DECERR))
    await system.write("fingerprint", 0, AxiResp.SLVERR)
    await system.read("clear", AxiResp.SLVERR)
    await system.write(address, weight, AxiResp.SLVERR, size=1)
    for wrong in (0, 1, system.manifest["max_weight"] + 1, 2**16 + weight):
        await system.write(address, wrong, AxiResp.SLVERR)
    assert await system.read(address) == own
    assert await system.read("fingerprint") == int(system.manifest["fingerprint"], 16)

    # With the sink stopped, an apply cannot end, and rounds are lost. The bus still answers.
    system.sink.pause, dut.cannot_wait.value = True, 1
    for packet in system.plan["packets"][:8]:
        await system.source.send(bytes(packet))
    await ClockCycles(dut.aclk, 1000)
    await system.write("apply", 1)
    assert await system.read("busy") == 1
    await system.write("apply", 1, AxiResp.SLVERR)
    await system.write(address, weight, AxiResp.SLVERR)
    await system.read(address, AxiResp.SLVERR)
    system.sink.pause = dut.cannot_wait.value = False
    await ClockCycles(dut.aclk, 5000)
    flag, flagged = system.manifest["result"]["fields"]["overflow"]["offset"], 0
    while not system.sink.empty():
        flagged += system.sink.recv_nowait().tdata[-len(dut.m_axis_tdata) // 8] >> flag & 1
    assert await system.read("overflows") == flagged > 0 == await system.read("busy")
    await system.write("clear", 1)
    assert not any(
        [await system.read(name) for name in system.offsets if name not in ("fingerprint", "clear", "apply")]
    )


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def always_okay(dut):
    """With ALWAYS_OKAY, every `read` and `write` here expects OKAY."""
    system = await System().start(dut)
    (address, weight), offsets = next(system.writes()), system.offsets
    own, hole = await system.read(address), max(offsets.values()) + 4
    assert await system.read("control") == 0
    await system.write("control", 1)
    assert await system.read("control") == 1

    async def rejects(access, reason, at):
        assert await system.read("rejected") == 0
        assert not await access
        for _ in range(2):
            assert [await system.read(name) for name in ("rejected", "rejected_address")] == [reason, at]
        await system.write("rejected", 0)

    await rejects(system.read(hole), 1, hole)
    await rejects(system.write(hole, 1), 1, hole)
    await rejects(system.read("apply"), 2, offsets["apply"])
    await rejects(system.write("busy", 1), 2, offsets["busy"])
    await rejects(system.write("control", 0, size=1), 4, offsets["control"])
    await rejects(system.write(address, 1), 8, address)
    assert await system.read(address) == own

    # With the sink stopped, the first apply cannot end.
    system.sink.pause = True
    for packet in system.plan["packets"][:8]:
        await system.source.send(bytes(packet))
    await ClockCycles(dut.aclk, 1000)
    await system.write("apply", 1)
    await rejects(system.write("apply", 1), 16, offsets["apply"])
    await rejects(system.read(address), 16, address)

    # Reasons add up, the address stays the first one's, and an error response is recorded too.
    await system.write(address, weight)
    await system.write("control", 0)
    await system.read(hole, AxiResp.DECERR)
    assert [await system.read(name) for name in ("rejected", "rejected_address")] == [17, address]


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def blocks(dut):
    system = await System().start(dut)
    for address, weight in system.writes():
        await system.write(address, weight)
    await system.write("apply", 1)
    assert [await system.read(address) for address, _ in system.writes()] == system.plan["read_back"]
    assert [(await system.answers([packet]))[0] for packet in system.plan["packets"]] == system.plan["new"]
    assert await system.counters() == system.plan["counters"]

    dut.counters.counts.value = 2**32 - 2
    await system.answers(system.plan["packets"][:1])
    assert await system.read("rounds_high") == 0
    assert [await system.read(name) for name in ("rounds_low", "rounds_high")] == [
        len(system.plan["packets"][0]) - 2,
        1,
    ]
