"""Figures as people read them."""

import pytest

from fleetrel.schemas.display import at_confidence, cell, counted, duration, number, percent, percents, plain


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (number, 12345.6, "12,346"),
        (number, 9.996, "10"),
        (number, 0.0304, "0.0304"),
        (number, None, "–"),
        (duration, 0.125, "7.5 min"),
        (duration, 0.01, "36 s"),
        (percent, 0.9, "90.00%"),
        (percent, 0.99999512, "99.999512%"),
        (percent, 1, "100%"),
        (at_confidence, 0.999, "at 99.9% confidence"),
        (plain, "a\r\nb\r\x1b[2J\u202e", "a\nb��[2J�"),
        (lambda count: counted(count, "device"), 1, "1 device"),
        (lambda count: counted(count, "device"), 2000, "2,000 devices"),
    ],
)
def test_a_figure_keeps_the_digits_that_matter(write, value, text):
    assert write(value) == text


@pytest.mark.parametrize(
    ("column", "value", "text"),
    [
        ("asai_without_major", 0.999856, "99.9856%"),
        ("unavailability", 1.5e-8, "1.5e-08"),
        ("shortage_risk", 0.22, "22%"),
        ("shortage_risk", 1e-9, "<0.001%"),
        ("fill_rate", 0.99951, "99.9510%"),
        ("failures", 2469, "2,469"),
        ("line", 2469, "2469"),
        ("bad_actor", False, "no"),
        ("risk", "high", "high"),
    ],
)
def test_a_column_is_shown_as_its_name_implies(column, value, text):
    assert cell(column, value) == text


def test_availabilities_line_up_but_none_rounds_to_all():
    assert list(percents([0.96, 0.9987, 0.99999994, 1, None]).values()) == [
        "96.000%",
        "99.870%",
        "99.99999400%",
        "100%",
        "–",
    ]
