"""Expected instants come from Python's datetime and zoneinfo."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from fleetrel.datasets.reading.zones import to_utc
from fleetrel.schemas.errors import DataError, SettingsError
from tests.reading.reader import ms

LOCAL = [
    *("2025-03-14 21:05", "2025-03-14T21:05:00", "2025/3/14 21:05", "2025.03.14 21:05", " 2025-03-14  21:05:00.000"),
    *("14.03.2025 21:05", "14.3.25 21:05", "14.03.2025, 21:05:00", "14.03.2025 21.05", "21:05 14.03.2025"),
    *("14/03/2025 21:05", "14/3/25 9:05 PM", "14-03-2025 21:05", "14/03/2025 09:05:00 p.m.", "2025-03-14 09:05:00 PM"),
    *("14 Mar 2025 21:05", "14/Mar/25 9:05 PM", "14-MAR-25 09.05.00.000000 PM", "14MAR2025:21:05:00"),
    *("March 14th, 2025 at 9:05pm", "Fri Mar 14 21:05:00 2025", "Friday, 14 March 2025 21:05", "2025-03-14-21.05.00"),
    *("14 марта 2025 г. 21:05", "14 березня 2025 р., 21:05", "20250314210500", "202503142105", "20250314T210500"),
    *("45730.878472", "45730,8784722222", "２０２５-03-14 21:05"),
]
ABSOLUTE = [
    *("2025-03-14T19:05:00Z", "2025-03-14 19:05 UTC", "2025-03-15T00:35:00+05:30", "2025-03-14T14:05:00.000-0500"),
    *("2025-03-14 20:05:00+01", "Fri, 14 Mar 2025 19:05:00 GMT", "14.03.2025 22:05 MSK", "2025-03-14 22:05 GMT+3"),
    *("2025-03-14T20:05+01:00[Europe/Paris]", "1741979100", "1741979100000", "1741979100000000", "1741979100.0"),
]


def log(*starts):
    return "device\tstart\n" + "".join(f"A\t{start}\n" for start in starts)


def test_every_spelling_alone_and_all_in_one_column(read):
    expected = ms("2025-03-14 21:05+02:00")
    for spelling in LOCAL + ABSOLUTE:
        assert read(log(spelling), zone="Europe/Kyiv")["failed_at"] == [expected], spelling
    assert read(log(*LOCAL, *ABSOLUTE), zone="Europe/Kyiv")["failed_at"] == [expected] * len(LOCAL + ABSOLUTE)


def test_the_edges_of_a_day(read):
    spellings = {
        "3/14/2025 12:00 AM": "2025-03-14 00:00",
        "3/14/2025 12:30 pm": "2025-03-14 12:30",
        "Mar 14 2025 9 AM": "2025-03-14 09:00",
        "14.03.2025 24:00": "2025-03-15 00:00",
        "20250314": "2025-03-14",
        "2025-03-14 10:00:00.1239": "2025-03-14 10:00:00.123",
        "14.03.2025 10:00:00,5": "2025-03-14 10:00:00.5",
        "14.03.99": "1999-03-14",
    }
    assert read(log(*spellings))["failed_at"] == [ms(text) for text in spellings.values()]


def test_what_is_no_time_is_rejected(read):
    bad = [
        "2025-02-30",
        "2025-03-14 25:00",
        "03.14.2025",
        "1899-12-31",
        "2205-03-14",
        "10:00",
        "45",
        "14.03",
        "25-03-14",
    ]
    bad += ["2025-03-14 10:00 XYZ", "2025-03-14 13:00 AM", "2025-03-14 10:61", "inf", "-", ""]
    assert read(log("2025-03-14", *bad)).reasons == dict.fromkeys(range(3, len(bad) + 3), "bad_time")


def test_placeholders_for_an_end_mean_open(read):
    ends = ["", " ", "-", "?", "NA", "NULL", "Ongoing", "н/д", "9999-12-31 23:59:59", "0000-00-00", "31.12.9999", "0"]
    ends += ["00.00.0000", "1970-01-01 00:00:00", "1900-01-01", "0001-01-01T00:00:00Z"]
    found = read("device,start,end\n" + "".join(f"A,2025-03-14,{end}\n" for end in [*ends, "soon", "2025-03-13"]))
    assert found["restored_at"] == [None] * len(ends)
    assert list(found.reasons.values()) == ["bad_time", "ends_before_start"]


def test_one_date_anywhere_decides_the_order(read, small_pieces):
    assert read(log(*["03/04/2025"] * 150, "13/04/2025"))["failed_at"][0] == ms("2025-04-03")
    assert read("device,start,end\nA,03/04/2025,03/13/2025\n")["failed_at"] == [ms("2025-03-04")]
    late = read(log(*["2025-01-01"] * 205, "03/04/2025", *["2025-01-01"] * 10, "04/13/2025"))
    assert late["failed_at"][205] == ms("2025-03-04")


def test_the_order_is_asked_for_only_where_it_matters(read):
    for content in (log("03/04/2025"), log(*["2025-01-01"] * 250, "03/04/2025")):
        with pytest.raises(DataError, match=r'"start" could be day first or month first \(line \d+: 03/04/2025\)'):
            read(content)
    assert read(log("03/04/2025"), date_order="mdy")["failed_at"] == [ms("2025-03-04")]
    assert read(log("03/03/2025"))["failed_at"] == [ms("2025-03-03")]
    assert read("device,Start (dd/mm/yyyy)\nA,03/04/2025\n")["failed_at"] == [ms("2025-04-03")]


def test_a_secondary_field_alone_may_have_slashed_dates(read):
    rows = read("device_id,age_from\nP1,03/04/2020\nP2,25/04/2020\n", table="inventory").rows
    assert rows["age_from"].cast(pl.Datetime("ms")).dt.to_string("%F").to_list() == ["2020-04-03", "2020-04-25"]


def test_both_orders_in_one_file_are_refused(read):
    with pytest.raises(DataError, match="some dates are day first"):
        read(log("13/04/2025", "04/13/2025", "03/04/2025"))


def test_clock_changes(read):
    rows = ["2023-10-29 02:30,2023-10-29 02:45", "2023-10-29 02:30,2023-10-29 02:15", "2023-03-26 02:30,"]
    found = read("device,start,end\n" + "".join(f"A,{row}\n" for row in rows), zone="Europe/Berlin")
    assert found["failed_at"] == [ms("2023-10-29 02:30+02:00")] * 2 + [ms("2023-03-26 03:30+02:00")]
    assert found["restored_at"] == [ms("2023-10-29 02:45+02:00"), ms("2023-10-29 02:15+01:00"), None]


@pytest.mark.parametrize("zone", ["Europe/Kyiv", "America/Sao_Paulo", "Australia/Lord_Howe", "Pacific/Apia"])
def test_local_times_agree_with_zoneinfo(zone):
    generator = random.Random(1)
    walls = [datetime(2011, 1, 1) + timedelta(minutes=generator.randrange(400 * 1440)) for _ in range(30_000)]
    found = to_utc(pl.Series(walls).dt.epoch("ms"), zone)
    assert found.to_list() == [round(wall.replace(tzinfo=ZoneInfo(zone)).timestamp() * 1000) for wall in walls]


def test_a_zone_in_the_header_or_the_section_outranks_the_runs(read):
    content = "device,Start (UTC+3),end_utc\nA,2025-03-14 10:00,2025-03-14 10:00\n"
    found = read(content, zone="Asia/Tokyo")
    assert (found["failed_at"], found["restored_at"]) == ([ms("2025-03-14 07:00")], [ms("2025-03-14 10:00")])
    assert read(log("2025-03-14 10:00"), zone="Asia/Tokyo", timezone="UTC")["failed_at"] == [ms("2025-03-14 10:00")]


def test_numbers_from_an_origin(read):
    assert read(log(0, 1.5), time_origin="2024-03-30", time_unit="d")["failed_at"] == [
        ms("2024-03-30"),
        ms("2024-03-31 12:00"),
    ]
    origin = datetime(2024, 1, 1, tzinfo=UTC)
    assert read(log(90), zone="Asia/Tokyo", time_origin=origin, time_unit="min")["failed_at"] == [
        ms("2024-01-01 01:30")
    ]
    assert read(log(86_400), zone="Asia/Tokyo", time_unit="s")["failed_at"] == [ms("1970-01-02")]
    with pytest.raises(SettingsError, match="time_unit"):
        read(log(1), time_origin="2024-03-30")


def test_a_stated_format(read):
    assert read(log("25|073 10h05"), time_format="%y|%j %Hh%M")["failed_at"] == [ms("2025-03-14 10:05")]
    assert read(log("03.04.2025 1:02:03.5"), time_format="%m.%d.%Y %H:%M:%S.%f")["failed_at"] == [
        ms("2025-03-04 01:02:03.5")
    ]
    assert read(log("25/03/14", "25/02/30"), time_format="%y/%m/%d").reasons == {3: "bad_time"}
    with pytest.raises(SettingsError, match="time_format"):
        read(log("10"), time_format="%H")


def test_one_date_with_two_times_of_day(read):
    found = read(
        "Date;Device;Start;End\n25.10.2025;A;22:00;23:30\n25.10.2025;A;23:00;05:00\n25.10.2025;A;23:00;-\n",
        zone="Europe/Kyiv",
    )
    assert found["restored_at"] == [ms("2025-10-25 23:30+03:00"), ms("2025-10-26 05:00+02:00"), None]


def test_an_end_with_a_date_and_a_blank_time_is_blank(read):
    found = read("device,Start date,Start time,End date,End time\nA,45730,9:05,2025-03-14,\n")
    assert (found["failed_at"], found["restored_at"]) == ([ms("2025-03-14 09:05")], [None])


@pytest.mark.parametrize("clock", ["0905", "090500", "0.378472", "9.05"])
def test_times_of_day_without_colons(read, clock):
    assert read(f"device,Date,Time\nA,14.03.2025,{clock}\n")["failed_at"] == [ms("2025-03-14 09:05")]


def test_an_end_that_is_only_a_time_of_day(read):
    assert read("device,start,end\nA,2025-03-14 23:00,0:30\n")["restored_at"] == [ms("2025-03-15 00:30")]


def starts(read, cells, **source):
    found = read("device,start\n" + "".join(f"A,{cell}\n" for cell in cells), **source)
    return found["failed_at"], list(found.reasons.values())


@pytest.mark.parametrize(
    "zero",
    [
        *("1970-01-01 00:00:00", "01.01.1970 03:00", "1970-01-01T00:00:00Z", "1970-01-01T00:00:00-05:00", "0"),
        *("1900-01-01", "1900-01-01T00:00:00Z", "1899-12-30 00:00", "/Date(0)/"),
    ],
)
def test_a_start_at_a_clocks_zero_is_rejected(read, zero):
    assert starts(read, [zero, "2025-03-14T10:00Z"], zone="Europe/Kyiv") == ([ms("2025-03-14 10:00")], ["bad_time"])


def test_a_simulated_log_may_begin_in_1970_or_at_its_origin(read):
    assert starts(read, ["1970-01-01 00:10"]) == ([600_000], [])
    assert starts(read, ["0", "1"], time_unit="h") == ([0, 3_600_000], [])


@pytest.mark.parametrize(
    ("cells", "first"),
    [
        (["03.04.2025 10:00"], "2025-03-04 10:00"),
        (["3. 4. 25 10:00 am", "03.25.2025"], "2025-03-04 10:00"),
        # The setting was meant for the slashed dates, or the dotted ones belie it.
        (["03.04.2025 10:00", *["2025-01-01"] * 300, "03/05/2025"], "2025-04-03 10:00"),
        (["03.04.2025 10:00", "25.03.2025 10:00"], "2025-04-03 10:00"),
    ],
)
def test_a_stated_order_holds_for_dotted_dates_where_none_is_slashed(read, cells, first):
    times, rejected = starts(read, cells, date_order="mdy")
    assert (times[0], rejected) == (ms(first), [])


def test_a_slashed_date_in_one_file_keeps_the_dotted_dates_of_another_day_first(run_fleet, tmp_path):
    (tmp_path / "a.csv").write_text("device,start,duration\nA,03.04.2025 10:00,1h\n")
    (tmp_path / "b.json").write_text("[]")

    def months():
        outages = run_fleet(failures={"path": tmp_path, "date_order": "mdy"}, tables=["outages"])["outages"]
        return outages.sort("device_id")["started_at"].dt.month().to_list()

    assert months() == [3]
    (tmp_path / "c.csv").write_text("device,start,duration\nC,03/04/2025 10:00,1h\n")
    assert months() == [4, 3]


def test_dotted_dates_that_are_plainly_month_first_need_the_setting(read):
    with pytest.raises(DataError, match=r'"03\.25\.2025" cannot be.\nAdd date_order = "mdy"'):
        starts(read, ["03.04.2025", "03.25.2025", "03.26.2025"])
    assert starts(read, ["03.04.2025", "03.25.2025"]) == ([ms("2025-04-03")], ["bad_time"])
    times = read(
        "device,date,time\nA,2025-03-14,10.30.15\nA,2025-03-14,11.25.15\n", columns={"failed_at": ["date", "time"]}
    )
    assert times["failed_at"][0] == ms("2025-03-14 10:30:15")


@pytest.mark.parametrize(
    "names",
    [
        "янв фев мар апр май июн июл авг сен окт ноя дек",
        "янв. февр. марта апр. мая июня июля авг. сент. окт. нояб. дек.",
        "січ лют бер кві тра чер лип сер вер жов лис гру",
        "січ. лют. бер. квіт. трав. черв. лип. серп. вер. жовт. лист. груд.",
    ],
)
@pytest.mark.parametrize("form", ["01/{}/25 8:00 AM", "1 {} 2025 г. 08:00", "1 {} 2025р. 08:00"])
def test_every_short_month_name(read, names, form):
    expected = [ms(f"2025-{month:02}-01 08:00") for month in range(1, 13)]
    assert starts(read, map(form.format, names.split())) == (expected, [])
