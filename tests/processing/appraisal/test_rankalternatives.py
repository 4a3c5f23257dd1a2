"""``rankalternatives`` on the sample town."""

from support.running import Run
from support.sample_layers import sample_layer


def test_the_towns_plans_and_zones_are_ranked(town, tmp_path):
    plans = Run(
        "rankalternatives",
        ALTERNATIVES=sample_layer(town, "alternatives"),
        CRITERIA=sample_layer(town, "criteria"),
        OUTPUT="memory:",
        OUTPUT_SENSITIVITY="memory:",
    )
    assert plans["WINNER"] == plans.column("alternative")[0] == "Trunk and feeders"
    assert plans.column("weight", "OUTPUT_SENSITIVITY") == [25, 20, 10, 15, 30]
    zones = Run(
        "rankalternatives", ALTERNATIVES=town["ZONES"], MAXIMIZE=["population", "jobs"], OUTPUT=tmp_path / "z.gpkg"
    )
    ranked = zones.layer()
    assert ranked.renderer().rootRule().children()[0].label() == "First"
