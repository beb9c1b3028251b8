"""AS path expressions, whose terms are whole AS numbers."""

import random
import re

import pytest

from orr_automation._platforms.common.junoslike.as_paths import (
    expression_of,
    number_range,
    regex_of,
)
from orr_automation._reference.policy import as_path_pattern


@pytest.mark.parametrize(
    ("expression", "fits", "does_not"),
    [
        ("()", [""], ["1"]),
        ("1234", ["1234"], ["12345", "1234 1", ""]),
        ("1234?", ["", "1234"], ["1234 1234"]),
        ("1234{1,3}", ["1234", "1234 1234 1234"], ["1234 1234 1234 1234", "12344"]),
        (".* 56 .*", ["56", "1 56 2"], ["156", "1 560"]),
        ("^56 .*", ["56 1"], ["1 56"]),
        (". 2", ["65000 2"], ["2", "1 1 2"]),
        ("(56|78) .+", ["78 1"], ["56", "5678 1"]),
        (".* 64512-65534 .*", ["1 64512", "65534 1"], ["64511", "65535", "645120"]),
        ("[1-3 7]+", ["1 7 3"], ["4", "17"]),
        (".* [^1 2]", ["1 3", "12"], ["3 1"]),
        (".{3,}", ["1 2 3"], ["1 234"]),
        ("1.10", ["65546"], ["1 10"]),
    ],
)
def test_an_expression_fits_whole_paths(expression, fits, does_not):
    search = as_path_pattern(regex_of(expression)).search
    assert [path for path in (*fits, *does_not) if search(path)] == fits


@pytest.mark.parametrize("regex", ["^$", "_1_", "^1_2_", "_1$", "^1$"])
def test_a_run_of_numbers_is_written_and_read_back(regex):
    assert regex_of(expression_of(regex, "()")) == regex


def test_what_has_no_counterpart_is_an_error():
    with pytest.raises(ValueError, match="6450"):
        expression_of("_6450._", "()")
    with pytest.raises(ValueError, match="name"):
        regex_of("1 @name@")


def test_a_range_of_numbers():
    rng = random.Random(1)
    for _ in range(40):
        low, high = sorted(rng.randrange(10 ** rng.randint(1, 3) + 200) for _ in "ab")
        fits = re.compile(number_range(low, high)).fullmatch
        assert [n for n in range(1300) if fits(str(n))] == [*range(low, high + 1)]
