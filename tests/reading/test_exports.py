"""Synthetic rows in the shapes that known products export, and ordinary files that only resemble them."""

import io
import json
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

from fleetrel.datasets.sources.files import describe
from fleetrel.schemas.errors import ShapeError
from fleetrel.schemas.inputs import ATTRIBUTE
from tests.reading.reader import ms, read_file, written
from tests.reading.test_formats import zipped

KYIV, HOUR = "Europe/Kyiv", 3_600_000
T, U = "2025-03-14 10:00:00", "2025-03-14 12:00:00"
ZABBIX = [
    "Severity,Time,Recovery time,Status,Host,Problem,Duration\n",
    "Важность,Время,Время восстановления,Состояние,Узел сети,Проблема,Длительность\n",
    "Важливість,Час,Час відновлення,Стан,Вузел мережі,Проблема,Тривалість\n",
]


def problems(hosts, header=ZABBIX[0], duration="2h"):
    return header + "".join(f'High,{T},{U},RESOLVED,"{host}",No ping,{duration}\n' for host in hosts)


def codes(found):
    return [issue.code for issue in found.layout.issues]


@pytest.mark.parametrize("header", ZABBIX)
def test_zabbix_stops_at_a_thousand_rows(read, header):
    counts = {rows: codes(read(problems(["sw1"] * rows, header) + "\n")) for rows in (999, 1000, 1001)}
    assert counts == {999: [], 1000: ["partial_export"], 1001: []}


def test_a_thousand_rows_of_any_other_log_are_no_sign(read):
    assert codes(read("host,start,end\n" + f"sw1,{T},{U}\n" * 1000)) == []


def test_jira_stops_at_a_thousand_rows(read):
    assert codes(read("Issue key,Issue id,Host,Created\n" + f"OPS-1,1,sw1,{T}\n" * 1000)) == ["partial_export"]


def test_servicenow_stops_at_ten_thousand_rows_however_many_lines_they_take(read):
    export = "number,cmdb_ci,opened_at,description\n" + f'INC1,sw1,{T},"one\ntwo"\n' * 10_000
    assert codes(read(export)) == ["partial_export"]


@pytest.mark.parametrize(
    ("hosts", "source", "devices", "warns"),
    [
        (["sw1, sw2", "sw1"], {}, ["sw1", "sw2", "sw1"], False),
        (["sw1, sw2"], {}, ["sw1", "sw2"], True),
        (["sw1, sw2", "sw1"], {"device_separator": ""}, ["sw1, sw2", "sw1"], False),
        (["Core switch, floor 2", "sw1"], {}, ["Core switch, floor 2", "sw1"], True),
        (["Kyiv, a", "Kyiv, b", "Lviv, a"], {}, ["Kyiv, a", "Kyiv, b", "Lviv, a"], True),
    ],
)
def test_a_zabbix_problem_may_have_several_hosts(read, hosts, source, devices, warns):
    found = read(problems(hosts), **source)
    assert sorted(found["device_id"]) == sorted(devices)
    assert any("device_separator" in text for text in found.warnings) == warns


def test_a_month_of_zabbix_is_thirty_days(read):
    found = read(problems(["sw1"], duration="1M"), columns={"duration": "Duration"})
    assert found["restored_at"][0] - found["failed_at"][0] == 720 * HOUR


def zabbix_events():
    start = ms(T) // 1000
    events = [(0, "7", "1", "4"), (60, "8", "1", "0"), (120, "8", "0", "0"), (7200, "7", "0", "0")]
    result = [
        {"eventid": str(at), "objectid": trigger, "clock": str(start + later), "value": value, "severity": severity}
        | {"name": "No ping", "hosts": [{"hostid": "10", "host": "sw1"}]}
        for at, (later, trigger, value, severity) in enumerate(events)
    ]
    return json.dumps({"jsonrpc": "2.0", "result": result, "id": 1})


def test_keep_on_severity_does_not_lose_a_zabbix_recovery(read):
    found = read(zabbix_events(), "events", keep={"severity": [4, 5]})
    assert found.rows.select("alarm", "state").rows() == [("7", "down"), ("8", "up"), ("7", "up")]
    assert found.filtered == 1


def test_zabbix_recoveries_are_not_failures(read):
    with pytest.raises(ShapeError, match=r"recoveries.\nGive the file as \[events\]"):
        read(zabbix_events())
    assert read(zabbix_events(), keep={"value": 1}).rows.height == 2


def both(stored, displayed):
    return {"value": stored, "display_value": displayed}


ALL_VALUES = {
    "cmdb_ci": both("a" * 32, "sw1"),
    "opened_at": both(T, "03/14/2025 03:00:00"),
    "resolved_at": both(U, "03/14/2025 05:00:00"),
}


@pytest.mark.parametrize(
    ("record", "source", "start"),
    [
        (ALL_VALUES, {}, f"{T}Z"),
        (ALL_VALUES, {"timezone": "America/Los_Angeles"}, f"{T}Z"),
        (ALL_VALUES, {"columns": {"failed_at": "opened_at.value"}}, f"{T}Z"),
        ({"cmdb_ci": {"link": "u", "value": "a" * 32}, "opened_at": T}, {}, f"{T}Z"),
        ({"sys_id": "b" * 32, "cmdb_ci.name": "sw1", "state": "6", "opened_at": T}, {}, f"{T}Z"),
        ({"cmdb_ci": {"link": "u", "display_value": "sw1"}, "opened_at": T}, {}, f"{T}+02:00"),
        ({"sys_id": "b" * 32, "cmdb_ci": "sw1", "state": "Resolved", "opened_at": T}, {}, f"{T}+02:00"),
        ({"device": {"link": "u", "value": "sw1"}, "state": "6", "opened_at": T}, {}, f"{T}+02:00"),
    ],
)
def test_servicenow_stores_utc_and_displays_the_users_time(read, record, source, start):
    found = read(json.dumps({"result": [record]}), zone=KYIV, **source)
    assert (found["failed_at"], [text for text in found.warnings if "UTC" in text]) == ([ms(start)], [])


def test_servicenow_times_that_could_be_either_are_mentioned(read):
    found = read(json.dumps({"result": [{"cmdb_ci.name": "sw1", "opened_at": T}]}), zone=KYIV)
    assert [issue.remedy for issue in found.layout.issues] == [{"failures": {"timezone": "UTC"}}]


@pytest.mark.parametrize("kinds", [["Outage", "Planned Outage", "Degradation"], ["outage", "planned", "degradation"]])
def test_servicenow_outages(read, kinds):
    result = [{"cmdb_ci": "sw1", "type": kind, "begin": T, "duration": "1970-01-02 02:30:00"} for kind in kinds]
    found = read(json.dumps({"result": result}))
    assert found["kind"] == ["full", "planned", "partial"]
    assert found["restored_at"][0] - found["failed_at"][0] == 26.5 * HOUR


@pytest.mark.parametrize("prefix", ["", "spi:"])
def test_a_maximo_work_order_is_known_by_its_site_and_number(read, prefix):
    names = [prefix + name for name in ("siteid", "wonum", "assetnum", "reportdate", "actfinish")]
    member = [dict(zip(names, (site, "1001", "P1", f"{T}+00:00", f"{U}+00:00"), strict=True)) for site in "NS"]
    found = read(json.dumps({"rdfs:member": member}), attributes=["site"])
    assert (found["ticket_id"], found["restored_at"]) == (["N/1001", "S/1001"], [ms(U)] * 2)


def test_a_maximo_work_order_with_no_site_keeps_its_number(read):
    assert read(f"siteid,wonum,assetnum,reportdate\nN,1001,P1,{T}\n,1002,P1,{U}\n")["ticket_id"] == ["1001", "1002"]


def odata(moment, suffix=""):
    return f"/Date({ms(moment)}{suffix})/"


def test_sap_gives_a_day_and_a_time_on_the_plants_clock(read):
    def notification(number, end_day, end_time):
        return {
            "MaintenanceNotification": number,
            "Equipment": "P1",
            "MalfunctionStartDate": odata("2025-03-14"),
            "MalfunctionStartTime": "PT08H00M00S",
            "MalfunctionEndDate": end_day,
            "MalfunctionEndTime": end_time,
            "LastChangeDateTime": odata(U, "+0000"),
        }

    # No end comes within the rows that show what each column holds.
    results = [notification(f"1{at}", None, "PT00H00M00S") for at in range(150)]
    results.append(notification("2", odata("2025-03-15"), "PT09H30M15S"))
    found = read(json.dumps({"d": {"results": results}}), zone="America/Denver")
    assert found.rejected.is_empty() and set(found["failed_at"]) == {ms("2025-03-14 08:00-06:00")}
    assert found["restored_at"][-2:] == [None, ms("2025-03-15 09:30:15-06:00")]


def test_an_odata_moment_is_in_utc_even_at_midnight(read):
    moments = ["2025-03-14 00:00", "2025-03-14 10:00:01.500"]
    found = read("device,start\n" + "".join(f"A,{odata(moment)}\n" for moment in moments), zone=KYIV)
    assert found["failed_at"] == list(map(ms, moments))


def test_sap_equipment_matches_without_its_padding_but_other_numbers_do_not(run_fleet):
    log = pl.DataFrame({"EQUNR": ["000000000010001234", "007"], "start": T, "end": U})
    found = run_fleet(failures=log, inventory=pl.DataFrame({"Equipment": ["10001234", "7"]}), batches=8)
    assert found["devices"].select("device_id", "failures").rows() == [("007", 1), ("10001234", 1), ("7", 0)]


@pytest.mark.parametrize(
    "content",
    [
        "Name,Status,Tenant,Site,Rack,Role,Manufacturer,Type,ID,Asset tag\nsw1,Active,,N,R1,Access,Acme,X1,17,A-5\n",
        json.dumps({"results": [{"id": 17, "url": "u", "name": "sw1", "device_type": {"id": 3, "model": "X1"}}]}),
    ],
)
def test_a_netbox_device_is_its_name(read, content):
    found = read(content, "inventory")
    assert (found["device_id"], found[ATTRIBUTE + "model"]) == (["sw1"], ["X1"])
    assert read(content, "inventory", columns={"device_id": "id"})["device_id"] == ["17"]


def test_any_other_inventory_keeps_its_id(read):
    assert read("id,name,device_type,site\n17,Main switch,X1,N\n", "inventory")["device_id"] == ["17"]


def parquet(table, **options):
    buffer = io.BytesIO()
    pq.write_table(table, buffer, **options)
    return buffer.getvalue()


def test_int96_is_utc_and_the_year_9999_is_open(read):
    start = datetime(2025, 3, 14, 10)
    table = pa.table({"device": ["A"], "start": [start], "end": [datetime(9999, 12, 31, 23, 59, 59)]})
    spark = parquet(table, use_deprecated_int96_timestamps=True, store_schema=False)
    assert read(spark, zone=KYIV).fields == [{"device_id": "A", "failed_at": ms(T), "restored_at": None}]
    # Impala writes local times so, and any other time with no zone is local as ever.
    local = [ms(f"{T}+02:00")]
    assert read(spark, timezone=KYIV)["failed_at"] == read(parquet(table), zone=KYIV)["failed_at"] == local


def feather(table):
    buffer = io.BytesIO()
    pyarrow.feather.write_feather(table, buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("save", [parquet, feather])
@pytest.mark.parametrize("zone", ["+05:30", "-03:00", "+14:00", "Z"])
def test_a_columns_zone_may_be_an_offset(read, capfd, save, zone):
    start = pa.array([datetime(2025, 3, 14, 10, tzinfo=UTC)], pa.timestamp("us", zone))
    table = pa.table({"device": ["A"], "start": start, "more": pa.StructArray.from_arrays([start], ["seen"])})
    assert read(save(table), zone=KYIV)["failed_at"] == [ms(T)]
    assert capfd.readouterr().err == ""


def test_a_decimal_identifier_has_no_zeros_after_its_point(read):
    names = pl.Series([Decimal("1001"), Decimal("1000"), Decimal("10.10")], dtype=pl.Decimal(38, 2))
    found = read(written(pl.DataFrame({"device": names, "start": T}), "write_parquet"))
    assert found["device_id"] == ["1001", "1000", "10.10"]


def test_a_partitioned_table_is_read_from_its_folder(run_fleet, tmp_path):
    for site, kind, device in (("north%2F1", "full", "A"), ("__HIVE_DEFAULT_PARTITION__", "planned", "B")):
        for night in ("2025-03-15", "2025-03-16"):
            folder = tmp_path / "log" / f"dt={night}" / f"site={site}" / f"kind={kind}"
            folder.mkdir(parents=True)
            pl.DataFrame({"device": [device], "Time": [T], "end": [U]}).write_parquet(folder / "part-0.parquet")
            (folder / ".part-0.parquet.crc").write_bytes(b"crc\0")
    (tmp_path / "log" / "_SUCCESS").touch()
    found = run_fleet(failures=tmp_path / "log")
    assert found["devices"].select("device_id", "site", "failures").rows() == [("A", "north/1", 1), ("B", None, 0)]
    assert "skipped_folder" not in found["data_issues"]["code"]
    assert (found.manifest["rows"]["read"], found.manifest["rows"]["used"]) == (4, 2)


def test_a_folder_may_give_the_device_or_the_date(tmp_path):
    (tmp_path / "part").write_text("time,duration\n10:00,2h\n\ntime,duration\n")
    found = read_file(describe(str(tmp_path / "part"), "log/host=sw1/date=2025-03-14/part"))
    assert (found.fields, found.read) == ([{"device_id": "sw1", "failed_at": ms(T), "restored_at": ms(U)}], 1)


def test_a_partitioned_table_in_an_archive(read):
    found = read(zipped({"t/_SUCCESS": "", **{f"t/host={name}/part-0.csv": f"start\n{T}\n" for name in "AB"}}))
    assert found["device_id"] == ["A", "B"]
