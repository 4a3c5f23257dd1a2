"""Nothing that users rely on is removed or renamed. The conventions' test checks the columns, as it has the layers."""

import pytest
from support import reference, surface


def test_the_recorded_names_all_work_and_the_record_is_current():
    old = {subject: names for subject, names in surface.recorded().items() if not subject.endswith(" columns")}
    new = surface.of_algorithms() | surface.of_core()
    assert surface.breaks(old, new) == []
    assert new == old, "Run scripts/record."


def test_the_reference_is_current():
    is_current = reference.PAGE.read_text(encoding="utf-8") == reference.page()
    assert is_current, "Run scripts/record."


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"f arguments": {"a", "b", "c"}, "g arguments": {"a"}}, []),
        ({"f requires": set()}, []),
        ({"f arguments": {"a", "c"}}, ["f arguments: b is gone"]),
        ({"f requires": {"a", "b"}}, ["f requires: now also b"]),
    ],
)
def test_a_break_is_found_and_recording_again_does_not_hide_it(change, broken):
    old = {"f arguments": {"a", "b"}, "f requires": {"a"}}
    new = old | change
    assert surface.breaks(old, new) == surface.breaks(surface.merged(old, new), new) == broken
