from decimal import Decimal
from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from viario.core.common.tables.numbers import UNKNOWN_MARK, parse_numbers


def parse(cells, decimal=None):
    return parse_numbers(pd.Series(cells, dtype=object), decimal)


@pytest.mark.parametrize(
    ("cells", "decimal", "expected"),
    [
        ([" 12 ", "\t-3.5", "+.5", "7.", "007"], None, [12, -3.5, 0.5, 7, 7]),
        (["12,5", "1.234", "1.234.567,25"], ".", [12.5, 1234, 1234567.25]),
        (["12.5", "1,234", "12,34,567"], ",", [12.5, 1234, 1234567]),
        (["1,234,567", "1,234"], None, [1234567, 1234]),
        (["0,125", "1,234"], None, [0.125, 1.234]),
        (
            ["1 234", "1\u00a0234,5", "1\u202f234", "1'234", "1\u2019234"],
            None,
            [1234, 1234.5, 1234, 1234, 1234],
        ),
        (["1E5", "1,5e-3", "\u22122", "\uff11\uff12"], None, [1e5, 0.0015, -2, 12]),
        (["inf", "-Infinity", "\u221e"], None, [inf, -inf, inf]),
        (["1.234"], None, [1.234]),
        (["1.234"], ",", [1234]),
        (["1,234"], ",", [1.234]),
        (["1,234"], ".", [1234]),
        (["", " ", None, nan, pd.NA, "NULL", "NA", "n/a", "#N/A", "-"], None, [nan] * 10),
        ([1.234, "2,5", True, Decimal("0.5"), np.int32(4)], None, [1.234, 2.5, 1, 0.5, 4]),
        ([], None, []),
    ],
)
def test_reads_numbers_as_people_write_them(cells, decimal, expected):
    parsed = parse(cells, decimal)
    assert_array_equal(parsed.numbers, expected)
    assert not parsed.invalid.any() and not parsed.ambiguous.any()


@pytest.mark.parametrize(
    "cell", ["abc", "12 km", "1_000", "1 2", "1,2,3", "1.2.2024", "5%", "#DIV/0!", "0x10", [1, 2], 10**400]
)
def test_anything_else_is_invalid(cell):
    parsed = parse(["1", cell, None])
    assert_array_equal(parsed.numbers, [1, nan, nan])
    assert parsed.invalid.tolist() == [False, True, False]


@pytest.mark.parametrize(("cell", "decimal"), [("1,234", None), ("1,234", UNKNOWN_MARK), ("1.234", UNKNOWN_MARK)])
def test_a_mark_without_evidence_is_ambiguous(cell, decimal):
    parsed = parse([cell, "950"], decimal)
    assert_array_equal(parsed.numbers, [nan, 950])
    assert parsed.ambiguous.tolist() == [True, False] and not parsed.invalid.any()


def test_conflicting_marks_blame_the_rarer_and_the_undecided():
    assert parse(["1.5", "1.5", "2,5", "1,234", "7"]).invalid.tolist() == [False, False, True, True, False]
    assert parse(["1.5", "2,5"]).invalid.all()


@pytest.mark.parametrize("dtype", ["Int64", "Float32", "boolean", "float32", "category"])
def test_typed_columns_pass_through(dtype):
    assert_array_equal(parse_numbers(pd.Series([1, None, 0], dtype=dtype)).numbers, [1, nan, 0])


def test_pandas_strings_are_text_and_dates_are_not_numbers():
    assert_array_equal(parse_numbers(pd.Series(["1,5", None], dtype="string")).numbers, [1.5, nan])
    assert parse_numbers(pd.Series(pd.to_datetime(["2024-01-02", None]))).invalid.tolist() == [True, False]
