"""Figures as people read them."""

import pytest

from fleetrel.schemas.display import counted, duration, number, percent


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
        (lambda count: counted(count, "device"), 1, "1 device"),
        (lambda count: counted(count, "device"), 2000, "2,000 devices"),
    ],
)
def test_a_figure_keeps_the_digits_that_matter(write, value, text):
    assert write(value) == text
