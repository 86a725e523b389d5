"""Header recognition. The rows under the products' headers are synthetic."""

import pytest

from fleetrel.schemas.errors import SettingsError, ShapeError
from fleetrel.schemas.inputs import INPUTS

T, D, C = "2025-03-14 10:00", "14.03.2025", "10:00:00"

EXPORTS = {
    "ServiceNow": (
        {"number": "INC1", "cmdb_ci": "A", "opened_at": T, "opened_by": "x", "sys_created_on": T, "closed_at": T}
        | {"resolved_at": T, "sys_updated_on": T, "calendar_duration": "5"},
        {"device_id": "cmdb_ci", "failed_at": "opened_at", "restored_at": "resolved_at"}
        | {"updated_at": "sys_updated_on", "ticket_id": "number"},
    ),
    "Jira": (
        {"Issue key": "K-1", "Issue id": "10001", "Resolution": "Done", "Created": T, "Updated": T, "Resolved": T}
        | {"Custom field (Asset)": "A"},
        {"device_id": "Custom field (Asset)", "failed_at": "Created", "restored_at": "Resolved"}
        | {"updated_at": "Updated", "ticket_id": "Issue key"},
    ),
    "Zabbix": (
        {"Severity": "High", "Time": T, "Recovery time": T, "Status": "RESOLVED", "Host": "A", "Problem": "ping"}
        | {"Duration": "1m", "Ack": "No"},
        {"device_id": "Host", "failed_at": "Time", "restored_at": "Recovery time", "cause": "Problem"},
    ),
    "Maximo": (
        {"WONUM": "1", "ASSETNUM": "A", "WORKTYPE": "CM", "ACTSTART": T, "REPORTDATE": T, "ACTFINISH": T},
        {"device_id": "ASSETNUM", "failed_at": "REPORTDATE", "restored_at": "ACTFINISH"}
        | {"ticket_id": "WONUM", "kind": "WORKTYPE"},
    ),
    "SAP": (
        {"Notification": "10000012", "Notif.date": D, "Created On": D, "Equipment": "A", "Functional Loc.": "F"}
        | {"Malfunct. start": D, "Start Malfn (T)": C, "Malfunct.end": D, "Malfunction end": C, "Breakdown dur.": "0"},
        {"device_id": "Equipment", "failed_at": ["Malfunct. start", "Start Malfn (T)"]}
        | {"restored_at": ["Malfunct.end", "Malfunction end"], "ticket_id": "Notification"},
    ),
    "SAP, with shortened headers": (
        {"Equipment": "A", "Mal.start t": C, "Malfunct. start": D, "Malfunct.end": D, "End of Malfunctn (Time)": C},
        {"device_id": "Equipment", "failed_at": ["Malfunct. start", "Mal.start t"]}
        | {"restored_at": ["Malfunct.end", "End of Malfunctn (Time)"]},
    ),
    "SAP, with technical names": (
        {"EQUNR": "A", "AUSVN": "20250314", "AUZTV": "100000", "AUSBS": "20250314", "AUZTB": "120000"},
        {"device_id": "EQUNR", "failed_at": ["AUSVN", "AUZTV"], "restored_at": ["AUSBS", "AUZTB"]},
    ),
    "Russian Jira": (
        {"Пользовательское поле (Узел)": "A", "Создано": T},
        {"device_id": "Пользовательское поле (Узел)", "failed_at": "Создано"},
    ),
    "an inflected time of day": (
        {"Узел": "A", "Начало неисправности": D, "Время начала неисправности": C},
        {"device_id": "Узел", "failed_at": ["Начало неисправности", "Время начала неисправности"]},
    ),
    "a description is no ticket": (
        {"Incident": "Power loss", "Host": "A", "Start": T, "Problem": "PRB1", "Root cause": "fuse"},
        {"device_id": "Host", "failed_at": "Start", "cause": "Root cause"},
    ),
    "an alarm list": (
        {"NE": "A", "Alarm raised": T, "Close time": T, "Resolve time": T},
        {"device_id": "NE", "failed_at": "Alarm raised", "restored_at": "Resolve time"},
    ),
    "down and up as times of day": (
        {"Node": "A", "Date": D, "Down time": C, "Up time": C},
        {"device_id": "Node", "failed_at": ["Date", "Down time"], "restored_at": ["Date", "Up time"]},
    ),
    "Russian": (
        {"№": "1", "Оборудование": "A", "Дата отказа": D, "Время": C, "Время восстановления, мин": "15"},
        {"device_id": "Оборудование", "failed_at": ["Дата отказа", "Время"], "duration": "Время восстановления, мин"},
    ),
    "Russian with an end": (
        {"Номер": "1", "Узел": "A", "Дата и время начала": T, "Время восстановления": T},
        {"device_id": "Узел", "failed_at": "Дата и время начала", "restored_at": "Время восстановления"},
    ),
    "Ukrainian": (
        {"Обладнання": "A", "Час відмови": T, "Тривалість, год": "2", "Причина": "x"},
        {"device_id": "Обладнання", "failed_at": "Час відмови", "duration": "Тривалість, год", "cause": "Причина"},
    ),
    "a ticket's number is no time": (
        {"Incident": "45001", "Host": "A", "Date": T},
        {"device_id": "Host", "failed_at": "Date", "ticket_id": "Incident"},
    ),
    "an API's forms of one field": (
        {"cmdb_ci": "", "cmdb_ci.value": "9f", "cmdb_ci.display_value": "A", "Start date": D, "Start time": T},
        {"device_id": "cmdb_ci.display_value", "failed_at": "Start time"},
    ),
    "down time as a length": (
        {"Machine": "A", "Date": D, "Down Time": "1:30"},
        {"device_id": "Machine", "failed_at": "Date", "duration": "Down Time"},
    ),
    "down time as a time": (
        {"Node": "A", "Down Time": T, "Up Time": T},
        {"device_id": "Node", "failed_at": "Down Time", "restored_at": "Up Time"},
    ),
    "an end that is still empty": (
        {"deviceId": "A", "failedAt": T, "Closed": T, "Resolved": ""},
        {"device_id": "deviceId", "failed_at": "failedAt", "restored_at": "Resolved"},
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_usual_exports_need_no_settings(read, name):
    row, expected = EXPORTS[name]
    found = read("\t".join(row) + "\n" + "\t".join(row.values()) + "\n")
    mapping = {name: own for name, own in found.layout.mapping.items() if not INPUTS["failures"][name].secondary}
    assert mapping == {field: [own] if isinstance(own, str) else own for field, own in expected.items()}
    assert found.rows.height == 1


@pytest.mark.parametrize(
    ("header", "doubt"),
    [
        ("Host,Device,Opened", 'device_id could be "Host" or "Device"'),
        ("Host,Opened,Start time", 'failed_at could be "Opened" or "Start time"'),
        ("Host,Start,Start", r'failed_at could be "Start" or "Start \(2\)"'),
    ],
)
def test_two_headers_for_one_field_stop_the_run(read, header, doubt):
    with pytest.raises(ShapeError, match=doubt):
        read(f"{header}\nA,{'B' if 'Device' in header else T},{T}\n")


@pytest.mark.parametrize(
    ("start", "rows", "hours"),
    [
        ("Date,Time", [f"{D},10:00,12:00"], 2),
        ("Date,Time", [f"{D},10:00,25:00"], 25),
        ("Date,Time", [f"{D},1{hour}:00,02:00" for hour in range(5)], 2),
        ("Start", [f"{D} 10:00,02:00"], 2),
        ("Start", [f"{D} 1{hour}:00,1{hour + 2}:00" for hour in range(5)], 2),
    ],
)
def test_the_values_tell_a_recovery_time_of_day_from_a_duration(read, start, rows, hours):
    found = read(f"Host,{start},Recovery time\n" + "".join(f"A,{row}\n" for row in rows))
    assert set(found.rows["restored_at"] - found.rows["failed_at"]) == {hours * 3_600_000}


@pytest.mark.parametrize(("start", "row"), [("Date,Time", f"{D},22:00,02:00"), ("Start", f"{D} 10:00,12:00")])
def test_a_recovery_time_that_could_be_either_stops_the_run(read, start, row):
    with pytest.raises(ShapeError, match='"Recovery time" could be the time of day of the end, or the duration'):
        read(f"Host,{start},Recovery time\nA,{row}\n")


def test_an_inventory_with_two_identifiers(read):
    assert read("ASSETID,ASSETNUM\n77,P-1\n", "inventory")["device_id"] == ["P-1"]
    with pytest.raises(ShapeError, match='device_id could be "asset_tag" or "name"'):
        read("name,asset_tag\nsrv1,P1000\n", "inventory")


def test_the_settings_settle_it(read):
    content = f"Host,Rack,Start,Start,Note,Note,Reason\nA,7,x,{T},a,b,c\n,7,x,{T},a,b,c\n"
    found = read(content, columns={"device_id": ["rack", "HOST"], "failed_at": "Start (2)", "cause": []})
    assert (found["device_id"], found.reasons, "cause" in found.rows) == (["7/A"], {3: "missing_device"}, False)


def test_a_named_duration_is_used_though_there_is_an_end(read):
    found = read(f"device,start,Closed,Lost (min)\nA,{T},2025-04-01,30\n", columns={"duration": "Lost (min)"})
    assert found["restored_at"][0] - found["failed_at"][0] == 30 * 60_000


def test_a_header_of_two_rows(read):
    found = read(f"Device,Start,,End,\n,Date,Time,Date,Time\nA,{D},{C},{D},{C}\n")
    assert found.layout.mapping["restored_at"] == ["End Date", "End Time"]
    assert found["line"] == [3]


def test_a_value_is_not_taken_for_the_header(read):
    with pytest.raises(ShapeError, match=r'no column is recognised as device_id\. Its columns are "code", "sort"'):
        read("code,sort\nA,Server\nB,Switch\n", "inventory")


@pytest.mark.parametrize(
    ("source", "error", "message"),
    [
        ({"columns": {"device_id": "Hots"}}, ShapeError, 'no column "Hots".*Did you mean "Host"'),
        ({"columns": {"devise_id": "Host"}}, SettingsError, 'Did you mean "device_id"'),
        ({"keep": {"Status": "x"}}, ShapeError, 'no column "Status", which keep'),
        ({"values": {"kind": {"planed": "x"}}}, SettingsError, 'Did you mean "planned"'),
        ({"values": {"kind": {"planned": "x"}}}, ShapeError, "no column is recognised as kind"),
    ],
)
def test_settings_that_do_not_fit(read, source, error, message):
    with pytest.raises(error, match=message):
        read(f"Host,Opened\nA,{T}\n", **source)


def test_an_inventorys_other_columns_are_attributes(read):
    found = read("Asset,Модель,Site name,REGION,line,\nA,M,north,NA,4,\n", "inventory", attributes=["region"])
    assert found.fields == [
        {"device_id": "A", "@model": "M", "@site": "north", "@Site name": "north", "@region": "NA", "@line": "4"}
    ]


def test_a_log_has_only_the_attributes_that_are_asked_for(read):
    found = read(f"Host,Opened,Reason,Device model,Team\nA,{T},fan,M,x\n", attributes=["model", "site", "cause"])
    assert found.layout.attributes == ["cause", "model"]
    assert (found["@cause"], found["cause"]) == (["fan"], ["fan"])


def test_columns_that_should_perhaps_be_read_are_mentioned(read):
    assert 'Did you mean "swap_time"' in read("model,swap_tme_min\nM,5\n", "models").warnings[0]
    assert '"first_missed"' in read(f"device,start,first_missed\nA,{T},{T}\n").warnings[0]
    assert "as [events]" in read(f"device,time,status\nA,{T},PROBLEM\nA,{T},OK\n").warnings[0]
    assert 'time of day is in "Seen"' in read(f"device,Date,x,Seen,duration_h\nA,{D},x,{C},1\n").warnings[0]


def test_a_log_with_unknown_headers_is_sent_to_init_unless_its_columns_are_named(read):
    for columns, offered in (({}, True), ({"device_id": "what"}, False)):
        with pytest.raises(ShapeError, match="no column is recognised") as raised:
            read("what,wann\nsw1,2025-03-01 10:00\n", columns=columns)
        assert ("`fleetrel init FILE`" in str(raised.value)) == offered
