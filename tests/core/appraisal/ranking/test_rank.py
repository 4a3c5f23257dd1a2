import numpy as np
import pandas as pd
import pytest
from support.instances import warnings_of

from viario import core

# Bielli, Gastaldi and Carotenuto (1994), Table 2: four bus networks for Parma.
PARMA = [
    ("Vn", "low", 10, 64, 51, 61, 56),
    ("CKM/Vn", "high", 10, 749.51, 765.98, 816.54, 740.6),
    ("Vn/F", "low", 5, 0.57, 0.54, 0.56, 0.51),
    ("U", "high", 10, 21547, 21569, 22134, 21085),
    ("U/CKM", "high", 5, 0.45, 0.55, 0.44, 0.51),
    ("U/L", "high", 5, 131.82, 162.03, 137.43, 146.92),
    ("U/Vn", "high", 10, 336.67, 422.92, 362.85, 376.52),
    ("UKM", "high", 8, 44004.96, 43537.68, 42523.58, 43200.48),
    ("UKM/CKM", "high", 10, 0.92, 1.11, 0.85, 1.04),
    ("UKM/L", "high", 5, 269.21, 327.07, 264.02, 301.02),
    ("UKM/Vn", "high", 8, 687.58, 853.68, 697.11, 771.44),
    ("Ns", None, 0, 459, 459, 459, 459),
    ("Ns/Nlk", "high", 7, 0.152, 0.161, 0.153, 0.159),
    ("Nlk", "low", 7, 3016, 2843, 3006, 2892),
    ("Nln", "low", 5, 22, 18, 20, 20),
    ("Nt", "low", 8, 0.69, 0.74, 0.91, 0.69),
    ("Tw", "low", 9, 651.92, 717.68, 790.32, 740.54),
    ("Tt", "low", 7, 1385.44, 1457.89, 1523.74, 1471.05),
    ("Tm", "low", 10, 2163.03, 2213.71, 2311.04, 2258.48),
    ("Npr", "low", 8, 3, 2, 3, 2),
    ("Np", "low", 8, 44, 28, 60, 28),
]
PLANS = pd.DataFrame({"plan": ["<a>", "b", "c"], "riders": [10, 20, 16], "cost": [1, 4, 2]})
CRITERIA = pd.DataFrame({"criterion": ["Riders", "cost"], "weight": [3, 1], "best": ["High", "min"]})


def test_the_published_scores_of_parmas_networks():
    networks = pd.DataFrame({"network": [f"Net {at}" for at in range(4)], **{row[0]: row[3:] for row in PARMA}})
    criteria = pd.DataFrame([row[:3] for row in PARMA], columns=["criterion", "best", "weight"])
    ranking = core.rank_alternatives(networks, criteria)
    by_name = ranking.alternatives.sort_values("alternative")
    assert by_name["score"].round(3).tolist() == [0.878, 0.979, 0.850, 0.943]
    assert (by_name["rank"].tolist(), ranking.winner) == ([3, 1, 4, 2], "Net 1")
    assert ranking.contributions.groupby("alternative")["contribution"].sum().tolist() == pytest.approx(
        by_name["score"].tolist()
    )
    assert "13 others" in ranking.report()


@pytest.mark.parametrize("scaling", ["ratio", "range"])
def test_the_winner_changes_just_past_each_limit_and_not_before(scaling):
    table = pd.DataFrame(np.random.RandomState(2).uniform(1, 9, (7, 4)), columns=list("abcd"))
    criteria = pd.DataFrame({"criterion": list("abcd"), "weight": [4.0, 2, 0, 3], "best": ["high", "low"] * 2})
    ranking = core.rank_alternatives(table, criteria, scaling=scaling)

    def winner(at, weight):
        moved = criteria.assign(weight=criteria["weight"].mask(criteria.index == at, weight))
        return core.rank_alternatives(table, moved, scaling=scaling).winner

    assert ranking.sensitivity[["low_limit", "high_limit"]].notna().any().all()
    for at, row in ranking.sensitivity.iterrows():
        for side, step, far in (("low", -1e-6, 1e-6), ("high", 1e-6, 1e6)):
            limit = row[f"{side}_limit"]
            if np.isnan(limit):
                assert winner(at, far) == ranking.winner
            else:
                assert (winner(at, limit - step), winner(at, limit + step)) == (ranking.winner, row[f"{side}_winner"])


def test_the_report_rounds_weight_limits_alike_in_its_table_and_its_lead():
    ranking = core.rank_alternatives(PLANS, CRITERIA.assign(weight=[10, 6]))
    assert ranking.sensitivity["high_limit"][1] == pytest.approx(20 / 3)
    report = ranking.report()
    assert "went from 6 to above 6.67." in report
    assert '<td class="number">6.67</td>' in report
    assert '<td class="number"></td>' in report  # a limit that does not exist


def test_the_range_takes_any_sign_and_a_tie_shares_its_rank():
    ranking = core.rank_alternatives(
        PLANS.assign(cost=[-1, 3, 3]), maximize=["riders"], minimize=["cost"], scaling="range"
    )
    assert ranking.alternatives[["rank", "score"]].to_numpy().tolist() == [[1, 0.5], [1, 0.5], [3, 0.3]]
    assert "tie" in warnings_of(ranking)
    assert "<a>" not in ranking.report()


def test_a_ranking_can_be_ranked_again():
    first = core.rank_alternatives(PLANS, CRITERIA)
    again = core.rank_alternatives(first.alternatives, maximize="riders")
    assert (first.winner, first.score, again.winner) == ("b", 0.8125, "b")
    assert "No change to one weight" in again.report()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alternatives": PLANS[:1]}, "there is only one"),
        ({"alternatives": PLANS.assign(cost=[1, None, 2])}, r'no value in the field "cost" \(plan b\)'),
        ({"alternatives": PLANS.assign(cost=[1, "dear", 2])}, 'plan b: "dear"'),
        ({"alternatives": PLANS.assign(cost=[1, 0, 2])}, r'zero or negative \(plan b: 0\).*"range"'),
        ({"alternatives": PLANS.assign(name="x")}, "the id of an earlier one"),
        ({"criteria": None}, "There are no criteria"),
        ({"criteria": CRITERIA.replace("cost", "price")}, r"no field of the alternatives \(criterion price\)"),
        ({"criteria": CRITERIA.replace("cost", "riders")}, "the field of an earlier one"),
        ({"criteria": CRITERIA.assign(weight=0)}, "all weights are 0"),
        ({"criteria": CRITERIA.assign(weight=[1, -1])}, "a negative value"),
        ({"criteria": CRITERIA.assign(weight=[1, None])}, "Give a weight"),
        ({"criteria": CRITERIA.assign(best="good")}, "Write high or low"),
        ({"maximize": ["riders"]}, "only one of the two"),
        ({"criteria": None, "maximize": ["cost"], "minimize": ["Cost"]}, "chosen twice"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(core.InputError, match=message):
        core.rank_alternatives(**{"alternatives": PLANS, "criteria": CRITERIA, **change})
