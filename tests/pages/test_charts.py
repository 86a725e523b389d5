from itertools import pairwise

import numpy as np
import pytest

from fleetrel.dashboard.pages.axes import Axis
from fleetrel.dashboard.pages.blocks import availabilities
from fleetrel.dashboard.pages.plots import Point, column_plot, line_plot
from fleetrel.dashboard.pages.wording import clip, moment
from fleetrel.schemas.display import share

_SUFFIXES = {"%": 0.01, "k": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}


def read(label):
    return float(label.rstrip("%kMGT").replace(",", "")) * _SUFFIXES.get(label[-1], 1)


@pytest.mark.parametrize("unit", ["", "share", "availability"])
def test_a_scale_holds_its_values_and_its_labels_are_true(unit):
    rng = np.random.default_rng(1)
    samples = [rng.random(3) * 10.0 ** rng.integers(-9, 14 if unit == "" else 1) for _ in range(500)]
    for values in [*samples, np.zeros(2), np.ones(1)]:
        values = (1 - values if unit == "availability" else values).tolist()
        axis = Axis.around(values, unit)
        assert all(0 <= axis.place(value) <= 100 for value in values)
        assert 3 <= len(axis.ticks) <= 7
        assert [axis.place(read(tick.label)) for tick in axis.ticks] == pytest.approx(
            [t.at for t in axis.ticks], abs=0.02
        )
        assert all(read(low.label) < read(high.label) for low, high in pairwise(axis.ticks))


def test_marks_stand_at_their_values():
    points = [Point("", value, "") for value in (1, 4, None, 2)]
    assert [(dot.x, dot.y) for dot in line_plot(points, "").dots] == [(12.5, 75), (37.5, 0), (87.5, 50)]
    assert [bar.height for bar in column_plot(points, "").bars] == [25, 100, 50]
    assert line_plot(points[2:3], "") is None


def test_nothing_is_rounded_to_none_or_all():
    assert [share(value) for value in (0, 1e-9, 0.012, 0.5, 0.996, 0.99999, 1)] == [
        *("0%", "<0.1%", "1.2%", "50%", "99.6%", ">99.9%", "100%")
    ]
    rows = [{"a": value} for value in (0.9, 0.9951, 0.9999999, 1.0, None)]
    shown = [availabilities("", "a", rows).cell(row) for row in rows]
    assert shown == ["90.000%", "99.510%", "99.99999000%", "100%", "–"]


def test_the_end_of_time_can_be_shown_in_any_zone():
    assert moment("2025-01-01T20:00Z", "Asia/Tokyo") == "2025-01-02 05:00"
    assert moment("9999-12-31T23:59Z", "Asia/Tokyo") == "9999-12-31 23:59"


def test_clipped_text_is_short_printable_and_keeps_its_end():
    assert clip("x" * 1000 + "7", 8) == "xxxxxx…x7"
    assert clip("a\x1b\u202e\udc80b") == "a���b"
