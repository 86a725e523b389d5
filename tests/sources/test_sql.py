"""Queries in a real MariaDB, and in SQLite."""

import contextlib
import getpass
import sqlite3
import subprocess
import tracemalloc
import uuid
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import polars as pl
import pymysql
import pytest

from fleetrel import api
from fleetrel.api.running import Fleet
from fleetrel.datasets.sources import sql, sql_database, text_rows
from fleetrel.datasets.store import Store
from fleetrel.scheduler.execution import Setup
from tests.servers import Process, free_port, listens, program, wait_for
from tests.service.rig import At

PASSWORD = "s3cret@/:%"
TICKETS = "CREATE TABLE tickets (id INT, device VARCHAR(20), failed_at DATETIME, restored_at DATETIME, edited DATETIME)"
ROWS = """INSERT INTO tickets VALUES
    (1, 'Київ :a 5%', '2025-03-01 10:00:00', '2025-03-01 12:00:00', '2025-03-01 12:00:00'),
    (2, '007', '2025-03-02 10:00:00', NULL, '2025-03-02 10:00:00')"""
# The open ticket lasts to the end of the 4th.
HOURS = {"007": 62, "Київ :a 5%": 2}


@pytest.fixture(scope="module")
def mariadb_port(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("maria"), free_port()
    flags = [
        "--no-defaults",
        f"--datadir={folder / 'data'}",
        f"--user={getpass.getuser()}",
        "--innodb-log-file-size=4M",
    ]
    install = [program("mariadb-install-db"), *flags, "--auth-root-authentication-method=normal", "--skip-test-db"]
    subprocess.run([*install, "--skip-name-resolve"], check=True, capture_output=True)
    flags += ["--bind-address=127.0.0.1", f"--port={port}", "--socket=s", "--skip-name-resolve"]
    with Process([program("mariadbd"), *flags, "--character-set-server=utf8mb4"], folder / "log") as server:
        wait_for(lambda: "ready for connections" in server.output or server.process.poll() is not None, "MariaDB")
        assert listens(port), server.output
        yield port


@pytest.fixture
def mariadb(mariadb_port, monkeypatch):
    """A database whose user has every right in it, so that only fleetrel keeps a query from writing."""
    name = f"d{uuid.uuid4().hex[:8]}"
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    with pymysql.connect(host="127.0.0.1", port=mariadb_port, user="root", autocommit=True) as root:

        def execute(statement):
            with root.cursor() as cursor:
                cursor.execute(statement)
                return cursor.fetchall()

        grant = f"GRANT ALL ON {name}.* TO {name}@'127.0.0.1' IDENTIFIED BY '{PASSWORD}'"
        for statement in (f"CREATE DATABASE {name}", grant, f"USE {name}", TICKETS, ROWS):
            execute(statement)
        url = f"mariadb://{name}@127.0.0.1:{mariadb_port}/{name}"
        yield SimpleNamespace(execute=execute, name=name, source={"url": url, "password_env": "DB_PASSWORD"})


@pytest.fixture
def sqlite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with contextlib.closing(sqlite3.connect("desk.db", isolation_level=None)) as own:
        own.executescript(f"{TICKETS}; {ROWS}")
        yield SimpleNamespace(execute=lambda text: own.execute(text).fetchall(), source={"url": "sqlite:///desk.db"})


@pytest.fixture(params=["mariadb", "sqlite"])
def database(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(sql_database, "_FIRST_WAIT_S", 0)

    def run(database, query="SELECT * FROM tickets", source=None, settings=None, progress=None, **keys):
        results = api.run(
            sources={"desk": {"type": "sql", **database.source, **(source or {})}},
            failures={"source": "desk", "query": query, **keys},
            start="2025-03-01",
            end="2025-03-05",
            out=tmp_path / "results",
            tables=["devices"],
            **{"progress": (progress := progress or At()), **(settings or {})},
        )
        results.notes, results.hours = progress.notes, dict(results["devices"].select("device_id", "downtime_h").rows())
        return results

    return run


def test_a_query_is_run_as_written_and_the_same_rows_are_the_same_run(database, run, tmp_path):
    query = "-- it's all :since ever\nSELECT * FROM tickets WHERE device LIKE '% :a 5%' OR device <> ':since';"
    first = run(database, query)
    assert (first.hours, first.run_id) == (HOURS, run(database, query).run_id)
    assert "[failures] has 2 rows from desk." in first.notes
    assert not any(b"s3cret" in path.read_bytes() for path in (tmp_path / "results").rglob("*") if path.is_file())
    listed = {"inventory": {"source": "desk", "query": "SELECT device FROM tickets"}}
    assert run(database, "SELECT * FROM tickets WHERE id < 0", settings=listed).hours == dict.fromkeys(HOURS, 0)


def test_only_what_is_new_is_asked_for_and_nothing_is_forgotten(database, run):
    # The database's clock is hours behind UTC, by more than the overlap.
    query, keys = (
        "SELECT * FROM tickets WHERE edited >= :since",
        {"key": "ID", "overlap": "1h", "timezone": "Etc/GMT+5"},
    )
    assert run(database, query, **keys).hours == HOURS | {"007": 57}
    now = f"{datetime.now(UTC) - timedelta(hours=5, minutes=30):%Y-%m-%d %H:%M:%S}"
    database.execute(f"UPDATE tickets SET restored_at = '2025-03-02 13:00:00', edited = '{now}' WHERE id = 2")
    database.execute("DELETE FROM tickets WHERE id = 1")
    database.execute(f"INSERT INTO tickets VALUES (3, 'C', '2025-03-03 00:00:00', '2025-03-03 01:00:00', '{now}')")
    database.execute("INSERT INTO tickets VALUES (4, 'unasked', '2025-03-03 00:00:00', NULL, '2025-03-03 00:00:00')")
    second = run(database, query, **keys)
    assert second.hours == HOURS | {"007": 3, "C": 1}
    assert "[failures] has 3 rows from desk, of which 2 new or changed." in second.notes


def test_a_column_that_the_table_has_lost_still_holds_for_the_kept_rows(sqlite, tmp_path):
    failures = {"source": "desk", "query": "SELECT * FROM tickets WHERE edited >= :since", "key": "id"}
    fleet = Fleet(None, {"sources": {"desk": {"type": "sql", **sqlite.source}}, "failures": failures})
    fetch = fleet.request(Setup(Store(tmp_path / "results"), None, At()))
    fetch()
    sqlite.execute("ALTER TABLE tickets DROP COLUMN restored_at")
    assert pl.read_parquet(fetch().files["failures"][0].path)["restored_at"].to_list() == ["2025-03-01 12:00:00", None]


def test_mariadbs_own_types_are_read_as_a_person_would(mariadb, run):
    mariadb.execute(
        "CREATE TABLE typed (device DOUBLE, day DATE, hour TIME, exact DATETIME(6), duration TIME(1), "
        "duration_h DECIMAL(9, 3), planned BIT(1), cause VARBINARY(9))"
    )
    mariadb.execute(
        "INSERT INTO typed VALUES (17, '2025-03-01', '09:30', '2025-03-01 09:30', '26:30:00', 1.25, 0, 'fan'), "
        "(18, '2025-03-04', '23:00', '2025-03-04 23:29:59.1', '02:00:00.5', 1.125, 0, x'ff00'), "
        "(19, '2025-03-04', '00:00', '2025-03-04', '01:00', 1, 1, NULL)"
    )
    kinds = {"values": {"kind": {"planned": "1", "full": "0"}}}
    columns = {"failed_at": ["day", "hour"], "kind": "planned"}
    by_clock = run(mariadb, "SELECT device, day, hour, duration, planned, cause FROM typed", columns=columns, **kinds)
    assert by_clock.hours == {"17": 26.5, "18": 1, "19": 0}
    exact = run(mariadb, "SELECT device, exact AS failed_at, duration_h FROM typed")
    assert exact.hours == pytest.approx({"17": 1.25, "18": 0.5 + 0.9 / 3600, "19": 1})


def test_no_query_can_write(database, run):
    if database.source["url"].startswith("mariadb"):
        database.execute("CREATE FUNCTION tidy() RETURNS INT BEGIN DELETE FROM tickets; RETURN 1; END")
        hidden, words = "SELECT tidy()", "READ ONLY"
    else:
        hidden, words = "WITH old AS (SELECT 1) DELETE FROM tickets RETURNING *", "readonly"
    twice = "SELECT * FROM tickets; DROP TABLE tickets"
    for query, said in ((hidden, words), ("DELETE FROM tickets", "no SELECT"), (twice, "one SELECT")):
        with pytest.raises(api.InputError, match=said):
            run(database, query)
    assert len(database.execute("SELECT * FROM tickets")) == 2


def test_the_tables_of_one_source_see_one_moment(mariadb, run):
    class Writer(At):
        def note(self, text):
            mariadb.execute("INSERT INTO tickets VALUES (9, 'later', '2025-03-03', NULL, NULL)")

    listed = {"inventory": {"source": "desk", "query": "SELECT device FROM tickets"}}
    assert run(mariadb, settings=listed, progress=Writer()).hours == HOURS


MANY = "SELECT seq % 2 AS device, '2025-03-01' AS failed_at, 1 AS duration_h, REPEAT('x', 5000) AS y FROM seq_1_to_4000"


def test_rows_are_streamed(mariadb, run, monkeypatch):
    run(mariadb)
    peaks = []

    def measured(*arguments):
        saved = text_rows.snapshot_rows(*arguments)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        return saved

    for module, name, value in (
        (sql, "_BATCH_ROWS", 50),
        (text_rows, "_GROUP_ROWS", 50),
        (sql, "snapshot_rows", measured),
    ):
        monkeypatch.setattr(module, name, value)
    tracemalloc.start()
    assert run(mariadb, MANY).manifest["rows"]["read"] == 4000
    assert peaks[0] < 5e6  # The rows are 20 MB.


def test_an_answer_that_breaks_off_is_asked_for_again_and_never_used(mariadb, run, monkeypatch):
    cuts = [True]

    def cut(fetching, headers, rows, name):
        if cuts and cuts.pop():
            ((id,),) = mariadb.execute(f"SELECT id FROM information_schema.processlist WHERE user = '{mariadb.name}'")
            mariadb.execute(f"KILL {id}")
        return text_rows.snapshot_rows(fetching, headers, rows, name)

    monkeypatch.setattr(sql, "snapshot_rows", cut)
    with pytest.raises(api.RunError, match="broke off"):
        run(mariadb, MANY, {"retries": 0})
    cuts.append(True)
    again = run(mariadb, MANY)
    assert (again.manifest["rows"]["read"], "Trying again" in again.notes[0]) == (4000, True)
    with pytest.raises(api.RunError, match="raise timeout"):
        run(mariadb, "SELECT SLEEP(3)", {"timeout": "1s", "retries": 0})


def test_mistakes_are_named_and_secrets_are_not(mariadb, run, monkeypatch, tmp_path):
    monkeypatch.setenv("WRONG", "s3cret-too")
    monkeypatch.setenv("BARE_AT", "mariadb://me:my@s3cret@127.0.0.1/d")
    monkeypatch.setenv("CLOSED", f"mysql://me:s3cret@127.0.0.1:{free_port()}/d")
    for keys, words in [
        ({"source": {"password_env": "WRONG"}}, "Access denied"),
        ({"source": {"password_env": "s3cret"}}, "password_env names is not set"),
        ({"source": {"url": "mariadb://me:s3cret@127.0.0.1/d"}}, "holds a secret"),
        ({"source": {"url": "mariadb://127.0.0.1/d?password=s3cret"}}, "holds a secret"),
        ({"source": {"url": None, "url_env": "BARE_AT"}}, "%40"),
        ({"source": {"url": None, "url_env": "CLOSED"}}, "server is running"),
        ({"source": {"url": None}}, "one of url and url_env"),
        ({"source": {"url": "nosuch://127.0.0.1/d"}}, 'no driver for "nosuch"'),
        ({"source": {"url": f"sqlite:///{tmp_path}/none.db"}}, "there is no file"),
        ({"query": "SELECT * FROM tikets"}, "doesn't exist"),
        ({"query": "SELECT id, id FROM tickets"}, 'two columns named "id"'),
        ({"query": "SELECT * FROM tickets WHERE edited > :since"}, "has no key"),
        ({"key": "number"}, 'no column "number"'),
        ({"query": "SELECT *, 1 AS one FROM tickets", "key": "one"}, 'two different rows for one = "1"'),
    ]:
        with pytest.raises((api.InputError, api.RunError), match=words) as raised:
            run(mariadb, **keys)
        assert "s3cret" not in str(raised.value)
