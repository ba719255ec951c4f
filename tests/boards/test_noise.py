import numpy as np
import pytest
from amaranth import Signal
from amaranth.sim import Simulator

from helios_boards.gateware.noise_source import Coin, NoiseSource
from helios_hdl import Design
from helios_hdl.base.bits import unpack
from helios_sim.noise import noise_for

SEED = 0x9E3779B97F4A7C15F39CC0605CEDC835


def run(component, p, bench):
    async def seeded(ctx):
        ctx.set(component.seed, SEED)
        ctx.set(component.threshold, round(p * 2**32))
        ctx.set(component.load, 1)
        await ctx.tick()
        ctx.set(component.load, 0)
        await bench(ctx)

    simulator = Simulator(component)
    simulator.add_clock(1e-8)
    simulator.add_testbench(seeded)
    simulator.run()


@pytest.mark.parametrize("p", [0.01, 0.5])
def test_the_coin_has_its_rate_and_no_memory(p):
    coin, count, tosses = Coin(), 30_000, []

    async def bench(ctx):
        ctx.set(coin.toss, 1)
        await ctx.tick().repeat(2)
        for _ in range(count):
            tosses.append((await ctx.tick().sample(coin.heads))[2])

    run(coin, p, bench)
    scores = (np.array(tosses) - p) / np.sqrt(p * (1 - p))
    assert abs(scores.mean()) < 4 / np.sqrt(count)
    # Past the 128 bits of state, where a linear generator's structure would show.
    assert max(abs((scores[lag:] * scores[:-lag]).mean()) for lag in range(1, 200)) < 5 / np.sqrt(count)


def test_shots_have_the_rates_and_correlations_of_the_software_noise():
    design, p, count = Design.from_distance(3), 0.1, 1200
    source, rows = NoiseSource(design.plan, design.graph.origin), []

    async def bench(ctx):
        ctx.set(source.syndrome.ready, 1)
        await ctx.tick().repeat(2)
        for _ in range(count):
            ctx.set(source.begin, 1)
            await ctx.tick()
            ctx.set(source.begin, 0)
            beats = [
                (await ctx.tick().sample(source.syndrome.payload).until(source.syndrome.valid))[0]
                for _ in range(3)
            ]
            rows.append(
                [beat.detectors >> bit & 1 for beat in beats for bit in range(4)]
                + [ctx.get(source.observable)]
            )

    source.rounds = Signal(32, init=3)
    run(source, p, bench)
    drawn = noise_for(design, p, 0).shots(0, 200_000)
    expected = np.column_stack([unpack(drawn.detectors, 12), unpack(drawn.observables, 1)]).astype(float)
    found, together = np.array(rows, float), expected.T @ expected / len(expected)
    assert (abs(found.T @ found / count - together) < 4.5 * np.sqrt(together * (1 - together) / count)).all()
