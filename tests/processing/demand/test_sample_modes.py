"""``modesplit`` with the sample town's table of modes."""

from support.running import Run
from support.sample_layers import sample_layer


def test_the_towns_modes_split_its_trips(town):
    costs = Run("costmatrix", ROADS=town["ROADS"], ORIGINS=town["ZONES"], OUTPUT="memory:")
    run = Run(
        "modesplit", MATRIX=town["DEMAND"], MODES=sample_layer(town, "modes"), COSTS=costs.layer(), OUTPUT="memory:"
    )
    assert run.layer().featureCount() > 0
