"""How the plane is cut into tiles, and what the manifest says of them."""

import json
from dataclasses import replace

import pytest

from examples.mid_circuit import mid_circuit
from examples.patches import patches
from examples.surgery_grid import OBSERVABLES, surgery_grid
from helios_hdl import Design, HeliosError, HeliosWarning, generate
from helios_hdl.base import limits
from helios_hdl.design.manifest.making import manifest_of
from helios_hdl.design.manifest.reader import read_manifest
from helios_sim import simulate
from tests.graph.test_fold import folded, with_coordinates
from tests.support import memory, slow_except

WINDOW = {"window": 6, "commit": 3}
CIRCUITS = {
    "one patch": lambda: memory(7, 7),
    "mixed patches": lambda: patches([3, 5, 3, 3], "zx", rounds=7, p=0.005),
    "a patch that ends early": lambda: mid_circuit(3, measured=4, rounds=9),
    "surgery": lambda: surgery_grid(lengths=(2, 3, 2, 3, 2, 2)),
    "only a time coordinate": lambda: with_coordinates(memory(5, 7), lambda *point: point[-1:]),
    "no coordinates": lambda: with_coordinates(memory(5, 7), lambda *point: []),
}


@pytest.mark.parametrize("name", slow_except(CIRCUITS, "mixed patches", "no coordinates"))
def test_any_tile_has_every_site_and_slot_once_and_gives_the_references_clusters(name):
    whole = folded(CIRCUITS[name](), correlated=True, passes=1, **WINDOW)
    for most, incremental in ((1, False), (3, True), (4, False), (6, True)):
        design = replace(whole, tile=most, incremental=incremental)
        tiles = manifest_of(design.plan)["tiles"]
        assert tiles["pes"] <= most and 1 < tiles["count"] == len(tiles["sites"]) == len(tiles["slots"])
        for key, expected in (("sites", whole.plan.pes), ("slots", whole.plan.edge_units)):
            assert sorted(each for row in tiles[key] for each in row if each is not None) == list(expected)
        assert simulate(design, shots=200).cluster_mismatches == 0


def test_one_tile_is_the_untiled_core(tmp_path):
    whole = folded(memory(3, 7), correlated=True, passes=1, **WINDOW)
    manifests = [
        json.loads(generate(replace(whole, tile=tile), tmp_path / f"{tile}.il").read_text())
        for tile in (None, 4)
    ]
    first, second = ((tmp_path / f"{tile}.il").read_text().partition("\n\n")[2] for tile in (None, 4))
    assert first == second and manifests[0] == manifests[1] | {"tiles": None}
    assert (manifests[1]["tiles"]["count"], manifests[1]["tiles"]["pes"]) == (1, 4)


def test_tiles_change_the_fingerprint_and_no_stream_port():
    whole = folded(memory(5, 7), erasures=True, correction=True, measurements=True, **WINDOW)
    untiled, *tiled = (manifest_of(replace(whole, tile=tile).plan) for tile in (None, 2, 6))
    assert len({manifest["fingerprint"] for manifest in (untiled, *tiled)}) == 3
    for key in ("syndrome", "result", "beats", "measurement_beats", "erasure_beats", "kinds", "table"):
        assert untiled[key] == tiled[0][key] == tiled[1][key]


def test_equal_patches_share_their_tile_kinds_and_both_bases_share_their_pes():
    few, many = (
        manifest_of(
            folded(patches([3] * count, "zx", rounds=7), tile=4, correlated=True, passes=1, **WINDOW).plan
        )["tiles"]
        for count in (2, 14)
    )
    assert (few["count"], many["count"]) == (2, 14)
    assert (few["pes"], few["kinds"], len(few["slots"][0])) == (4, many["kinds"], len(many["slots"][0]))


def test_small_patches_stand_side_by_side_in_one_tile():
    tile = folded(patches([3] * 9, rounds=7), tile=13, **WINDOW).plan.tile
    assert (tile.count, len(tile.pes), tile.are_joined) == (3, 12, False)


def test_the_window_must_serve_the_largest_patch():
    with pytest.warns(HeliosWarning, match="distance is 5"):
        folded(patches([3, 5, 3], rounds=9), tile=4, **WINDOW)


def test_a_long_loop_is_not_unrolled():
    design = folded(patches([3, 3], rounds=10**9), tile=2, **WINDOW)
    assert len(design.plan.layout.edges) < 40 and design.plan.timeline.length == 10**9 + 1


def test_the_grid_example_has_its_distance_and_its_observables():
    circuit = surgery_grid()
    assert (len(circuit.shortest_graphlike_error()), circuit.num_observables) == (3, len(OBSERVABLES))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folded": False}, "Add --folded, or leave out --tile"),
        ({"tile": 0}, "from 1"),
        ({"confidence": True}, "Leave out --confidence or --tile"),
        ({"tile": 1}, "12 tiles or more, and the limit is 8. Give a larger --tile"),
    ],
)
def test_refusals(options, message, monkeypatch):
    monkeypatch.setattr(limits, "TILES", 8)
    with pytest.raises(HeliosError, match=message):
        Design.from_distance(5, **{"folded": True, "tile": 4} | options)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda tiles: None, "tiles is missing"),
        (lambda tiles: tiles | {"count": 9}, "a row for each tile"),
        (lambda tiles: tiles | {"slots": tiles["slots"][:1] * 2}, "slots once at most"),
    ],
)
def test_a_manifest_with_damaged_tiles_is_refused(change, message, tmp_path):
    manifest = manifest_of(Design.from_distance(3, folded=True, tile=2, runtime_weights=True).plan)
    (tmp_path / "d.json").write_text(json.dumps(manifest | {"tiles": change(manifest["tiles"])}))
    with pytest.raises(HeliosError, match=message):
        read_manifest(tmp_path / "d.json")
