"""The one table of column roles."""

import ast
import re
from pathlib import Path

import pandas as pd
import pytest

from viario.core import Monitor
from viario.core.common import roles, units
from viario.core.common.tables.table import Table, plain_name

ROOT = Path(__file__).resolve().parents[3]
ROLES = [role for role in vars(roles).values() if isinstance(role, roles.Role)]


def test_every_name_can_be_found_and_every_unit_converted():
    for role in ROLES:
        assert [plain_name(name) for name in role.names] == list(role.names)
        assert set(role.units.values()) <= {None, *units.METRES, *units.KMH, *units.MINUTES}
    assert len(roles.FROM_NODE.names) == len(roles.TO_NODE.names)


def test_the_users_choice_comes_before_the_best_known_name():
    frame = pd.DataFrame({"From": [1], "ORIG": [1], "home": [1]})
    assert Table(frame, "Demand", "row", {}, Monitor()).find(roles.ORIGIN) == "ORIG"
    assert Table(frame, "Demand", "row", {"origin": "home"}, Monitor()).find(roles.ORIGIN) == "home"


def test_only_file_formats_list_names_of_their_own():
    for path in (ROOT / "core").rglob("*.py"):
        if "formats" in path.relative_to(ROOT).parts:
            continue
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(call, ast.Call) and getattr(call.func, "attr", "") in ("find", "require", "peek"):
                names = [arg.value for arg in call.args if isinstance(arg, ast.Constant)]
                if names and str(names[0]).endswith(".txt"):  # a GTFS feed is asked for a file
                    continue
                assert len(names) <= 1, f"{path}, line {call.lineno}: give these names a role"


@pytest.mark.parametrize("role", [roles.ORIGIN, roles.DESTINATION, roles.TRIPS], ids=lambda role: role.name)
def test_the_manual_lists_the_names_of_an_od_table_in_their_order(role):
    page = (ROOT / "docs/formats/tables.md").read_text(encoding="utf-8")
    (row,) = [line for line in page.splitlines() if line.startswith(f"| `{role.name}` |")]
    assert tuple(re.findall("`([a-z_]+)`", row)) == role.names
