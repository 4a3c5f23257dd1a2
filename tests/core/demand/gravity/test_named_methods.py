"""Each deterrence function and each constraint of the gravity model, against its formula on three zones."""

import numpy as np
import pandas as pd
import pytest

from viario import core

COSTS = np.array([[2.0, 7, 12], [6, 3, 5], [14, 4, 1]])
PRODUCTIONS = np.array([500.0, 200, 300])
ATTRACTIONS = np.array([150.0, 600, 250])
FUNCTIONS = {
    "exponential": ({"beta": 0.2}, np.exp(-0.2 * COSTS)),
    "power": ({"alpha": 1.5}, COSTS**-1.5),
    "combined": ({"alpha": 1.5, "beta": 0.2}, COSTS**-1.5 * np.exp(-0.2 * COSTS)),
}


@pytest.mark.parametrize("constraint", ["origins", "destinations", "both"])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_trips_follow_the_deterrence_function_and_meet_the_constrained_ends(function, constraint):
    parameters, deterrence = FUNCTIONS[function]
    expected = PRODUCTIONS[:, None] * deterrence * ATTRACTIONS
    for _ in range(200):
        if constraint != "destinations":
            expected *= (PRODUCTIONS / expected.sum(axis=1))[:, None]
        if constraint != "origins":
            expected *= ATTRACTIONS / expected.sum(axis=0)

    totals = pd.DataFrame({"zone_id": range(3), "productions": PRODUCTIONS, "attractions": ATTRACTIONS})
    origin, destination = np.indices(COSTS.shape).reshape(2, -1)
    costs = pd.DataFrame({"origin": origin, "destination": destination, "cost": COSTS.ravel()})
    result = core.gravity(totals, costs, function=function, constraint=constraint, **parameters)
    assert result.matrix["trips"].to_numpy() == pytest.approx(expected.ravel(), rel=1e-5)
