"""Each scaling's scores, by hand, for three alternatives on which the two disagree about the winner."""

import pandas as pd
import pytest

from viario import core

ALTERNATIVES = pd.DataFrame({"name": ["bus", "tram", "metro"], "riders": [80, 95, 100], "cost": [10, 20, 50]})


def scores(scaling):
    ranked = core.rank_alternatives(ALTERNATIVES, maximize=["riders"], minimize=["cost"], scaling=scaling).alternatives
    return dict(zip(ranked["alternative"], ranked["score"]))


def test_ratio_compares_each_value_with_the_best():
    expected = {"bus": (80 / 100 + 1) / 2, "tram": (95 / 100 + 10 / 20) / 2, "metro": (1 + 10 / 50) / 2}
    assert scores("ratio") == pytest.approx(expected)


def test_range_gives_the_worst_value_0_and_the_best_1():
    expected = {"bus": (0 + 1) / 2, "tram": (15 / 20 + 30 / 40) / 2, "metro": (1 + 0) / 2}
    assert scores("range") == pytest.approx(expected)
