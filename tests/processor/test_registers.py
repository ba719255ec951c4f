"""A processor's counters and weights behind the AXI4-Lite port."""

import pytest
from amaranth.sim import Simulator

from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.payloads.by_name import fields_of, payload_of
from helios_hdl.gateware.decoder import Decoder
from helios_hdl.gateware.ports.axi import AxiDecoder
from helios_hdl.gateware.shared.shapes import Placer
from helios_sim import Session
from tests.processor.support import processor, random_run


class Software:
    """Drives the wrapper's pins, and keeps every report."""

    def __init__(self, ctx, top, manifest):
        self.ctx, self.top, self.manifest, self.reports = ctx, top, manifest, []

    async def tick(self, cycles=1):
        for _ in range(cycles):
            if self.ctx.get(self.top.m_axis_tvalid):
                self.reports.append(fields_of(self.manifest["result"], self.ctx.get(self.top.m_axis_tdata)))
            for level in (1, 0):
                self.ctx.set(self.top.aclk, level)
                await self.ctx.delay(1e-9)

    def set(self, **pins):
        for name, value in pins.items():
            self.ctx.set(getattr(self.top, name), value)

    async def transfer(self, *channels):
        """Offer something on each of these channels until it is taken."""
        while channels:
            self.set(**{f"{name}valid": 1 for name in channels})
            taken = [name for name in channels if self.ctx.get(getattr(self.top, f"{name}ready"))]
            await self.tick()
            self.set(**{f"{name}valid": 0 for name in taken})
            channels = [name for name in channels if name not in taken]

    async def read(self, name):
        self.set(s_axil_araddr=self.manifest["registers"]["offsets"][name])
        await self.transfer("s_axil_ar")
        while not self.ctx.get(self.top.s_axil_rvalid):
            await self.tick()
        value = self.ctx.get(self.top.s_axil_rdata)
        await self.tick()
        return value

    async def write(self, address, value):
        self.set(s_axil_awaddr=address, s_axil_wdata=value, s_axil_wstrb=15)
        await self.transfer("s_axil_aw", "s_axil_w")
        await self.tick(4)

    async def send(self, beat):
        data = payload_of(self.manifest["syndrome"], {key: beat[key] for key in beat if key != "last"})
        self.set(s_axis_tdata=data, s_axis_tlast=beat["last"])
        await self.transfer("s_axis_t")


@pytest.mark.slow
@pytest.mark.long
def test_weights_apply_and_the_counters_follow_batches():
    design = processor(1, 2, runtime_weights=True)
    manifest = manifest_of(design.plan, axi=True, registers=True)
    registers, placer = manifest["registers"], Placer()
    top = AxiDecoder(
        Decoder(design, _placer=placer, _watched=True), design.plan, placer, registers=True, dma=False
    )
    beats = random_run(design, 3, 24, "uniform:0.03")[1]
    slots = range(registers["weights"]["edges"])
    writes = [{"tile": tile, "edge": k, "weight": 2 + 7 * k % 13} for tile in (0, 1) for k in slots]

    def modelled(writes):
        with Session(design, round_period=2000) as session:
            if writes:
                session.write_weights(
                    [payload_of(manifest["config"], each | {"apply": 1}) for each in writes]
                )
            return [report for beat in beats for report in session.push(**beat)]

    async def bench(ctx):
        software, weights = Software(ctx, top, manifest), registers["weights"]
        await software.tick(2)
        software.set(aresetn=1, m_axis_tready=1, s_axil_rready=1, s_axil_bready=1)
        await software.tick(10)
        for each in writes:
            address = weights["offset"] + each["tile"] * weights["tile_stride"] + 4 * each["edge"]
            await software.write(address, each["weight"])
        await software.write(registers["offsets"]["apply"], 1)
        for beat in beats:
            await software.send(beat)
        while not (software.reports and software.reports[-1]["last"]):
            await software.tick()
        assert software.reports == modelled(writes) != modelled(None)
        names = ("rejected", "rounds_low", "windows_low", "overflows", "unexplained")
        assert [await software.read(name) for name in names] == [0, len(beats), len(software.reports), 0, 0]

        # Neither the time between two runs nor a batch with no report counts as a decode.
        await software.write(registers["offsets"]["clear"], 1)
        for _ in range(2 * design.commit):
            await software.send({"last": 0})
            await software.tick(100)
        assert design.window < await software.read("max_cycles") < 60

    simulator = Simulator(top)
    simulator.add_testbench(bench)
    simulator.run()
