"""Cells and rows that look like something they are not."""

import pytest

from fleetrel.schemas.errors import DataError
from tests.reading.reader import ms

T = "2025-03-14 10:00"


def test_a_commented_out_row_is_no_device(read):
    found = read(f"device_id,failed_at\n#1,{T}\n# old,{T}\nTotal,{T}\n")
    assert (found["device_id"], found.read) == (["#1", "Total"], 2)
    assert "line 3" in found.warnings[0]


def test_a_cause_may_look_like_a_comment(read):
    assert read(f"cause,device_id,failed_at\n# fan,A,{T}\n")["cause"] == ["# fan"]


def test_a_total_has_no_date(read):
    found = read(f"device_id,failed_at,duration_h\nA,{T},1\nTotal,2025-02-30 10:00,1\nTotal downtime,,2\n")
    assert (found.read, found.reasons) == (2, {3: "bad_time"})


@pytest.mark.parametrize(
    "rows", ["device_id,model\nA,M\nTotal,3G-BTS\nTotal,2 devices", "device_id\nA\nTotal\nTotal: 2"]
)
def test_an_inventory_may_list_a_device_called_total(read, rows):
    assert read(rows + "\n", "inventory")["device_id"] == ["A", "Total"]


@pytest.mark.parametrize(
    ("cells", "clocks"),
    [
        (["0.25", "0.5", "0.375"], ["06:00", "12:00", "09:00"]),
        (["0.25", "10.30"], ["00:25", "10:30"]),
        (["1899-12-30 10:15:00"], ["10:15"]),
    ],
)
def test_times_of_day_as_programs_store_them(read, cells, clocks):
    found = read("device,Start date,Start time\n" + "".join(f"A,2025-03-14,{cell}\n" for cell in cells))
    assert found["failed_at"] == [ms(f"2025-03-14 {clock}") for clock in clocks]


def test_a_point_among_semicolons_may_group_thousands(read):
    content = "load_id;node;mean_kw\nL;A;1.500\n"
    with pytest.raises(DataError, match="Add decimal"):
        read(content, "loads")
    assert read(content + "M;A;2,5\n", "loads")["mean_kw"] == [1500, 2.5]
    assert read(content + "M;A;2.5\n", "loads")["mean_kw"] == [1.5, 2.5]


def test_a_numero_sign_alone_shows_cp1251(read):
    assert read(f"device_id,failed_at\n№5,{T}\n".encode("cp1251"))["device_id"] == ["№5"]
