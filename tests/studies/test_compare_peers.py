"""The strip footing against the results of two other programs, in examples/peers."""

from pathlib import Path

import pytest

import geomech

PEERS = Path(__file__).parents[2] / "examples" / "peers"


@pytest.mark.parametrize(
    ("reference", "size", "fields", "tolerance"),
    [
        ("ogs.pvd", 0.6667, {"displacement": "u", "excess_pressure": "p"}, 1e-8),
        ("ngsolve.pvd", 1, {"displacement": "u", "excess_pressure": "p"}, 1e-6),  # it has single precision
        ("ngsolve.csv", 1, None, 1e-7),
    ],
)
def test_on_the_same_mesh_the_programs_agree_to_round_off(reference, size, fields, tolerance):
    result = geomech.run(
        geomech.load(PEERS / "strip.toml", {"mesh.size": size, "output.times": list(range(2, 101, 2))})
    )
    comparison = geomech.compare_results(result, PEERS / reference, fields, tolerance=tolerance)
    assert comparison.passed, comparison
    assert [found.outside for found in comparison.values()] == [0, 0]
