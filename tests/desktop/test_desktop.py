"""Viario in real QGIS Desktop, from its zip in a clean profile. The steps are in scenarios.py."""

from pathlib import Path

import pytest
from support.desktop import play

SCENARIOS = Path(__file__).with_name("scenarios.py")


@pytest.mark.parametrize("scenario", ["first_day", "every_algorithm_twice"])
def test_a_session_ends_well_and_qgis_quits_cleanly(scenario, tmp_path):
    session = play(SCENARIOS, scenario, tmp_path)
    assert not session.error, f"{session.error}\n{session.output[-5000:]}\nSee {tmp_path}."
    assert session.exit_code == 0, session.output[-5000:]
    assert session.left_running == []
