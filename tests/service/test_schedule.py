"""The nightly clock, and `fleetrel schedule`."""

import os
import signal
import subprocess
import sys
import threading
from collections import Counter
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import psutil
import pytest

from fleetrel import api
from fleetrel.cli.scheduling import window_flags
from fleetrel.datasets.store import Store
from fleetrel.scheduler import nightly
from fleetrel.scheduler.alerts import Alerts
from fleetrel.scheduler.clock import Clock
from fleetrel.scheduler.nights import Night
from fleetrel.schemas.settings.service import Service
from tests.servers import FLEETREL, Process, RedisServer, wait_for
from tests.service.rig import At, events, metrics, published, states


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


TICK = utc("2025-06-10 02:00")


@pytest.mark.parametrize(
    ("zone", "cron", "change"),
    [
        # Each time is skipped in spring or repeated in autumn, by the tz database.
        ("Europe/Kyiv", "30 3 * * *", "2025-03-30"),
        ("Europe/Kyiv", "30 3 * * *", "2025-10-26"),
        ("America/New_York", "0 2 * * *", "2025-03-09"),
        ("America/New_York", "0 1 * * *", "2025-11-02"),
        ("America/Santiago", "0 0 * * *", "2025-09-07"),
        ("Australia/Lord_Howe", "45 1 * * *", "2025-04-06"),
    ],
)
def test_every_day_has_one_tick_across_a_change_of_the_clocks(zone, cron, change):
    clock, ticks = Clock(cron, zone), []
    for step in range(-2 * 288, 3 * 288):
        now = utc(change) + timedelta(minutes=5 * step, microseconds=step % 2)
        last, following = clock.around(now)
        assert last <= now < following
        ticks.append((last, following))
    pairs = sorted(set(ticks))
    assert [following for _, following in pairs[:-1]] == [last for last, _ in pairs[1:]]
    days = [last.astimezone(ZoneInfo(zone)).date() for last, _ in pairs]
    assert days == [days[0] + timedelta(days=n) for n in range(len(days))]


def test_a_rolling_window_ends_at_its_tick_s_own_midnight(tmp_path):
    (config := tmp_path / "fleet.toml").write_text('timezone = "Europe/Kyiv"\nlast = "30d"\nfailures = "a.csv"')
    assert window_flags(config, utc("2025-06-09 23:00")) == ["--to", "2025-06-10"]
    config.write_text('failures = "a.csv"')
    assert window_flags(config, TICK) == []


class Schedulers:
    """Schedulers in threads, on a clock that the test sets, whose runs are the Python lines in `scripts`."""

    def __init__(self, out, webhook):
        self.out, self.webhook, self.now = out, webhook, TICK
        self.launched, self.scripts, self._running = [], [], []

    def _launch(self, tick):
        self.launched.append(tick)
        return subprocess.Popen([sys.executable, "-S", "-c", self.scripts.pop(0) if self.scripts else "pass"])

    def start(self, **service):
        alerts = Alerts(Store(self.out), At(), None, self.webhook.url)
        service = Service(**{"retry_after": "0s", **service})
        scheduler = nightly.Nightly(Clock("0 2 * * *", "UTC"), service, alerts, self._launch, lambda: self.now)
        self._running.append((scheduler, thread := threading.Thread(target=scheduler.serve)))
        thread.start()

    def stop(self):
        for scheduler, thread in self._running:
            scheduler.stopping = True
            thread.join()


@pytest.fixture
def schedulers(tmp_path, webhook, monkeypatch, caplog):
    monkeypatch.setattr(nightly, "_LOOK_SECONDS", 0.02)
    caplog.set_level("INFO", "fleetrel")
    schedulers = Schedulers(tmp_path, webhook)
    yield schedulers
    schedulers.stop()


def logged(caplog, words, times=1):
    wait_for(lambda: sum(words in message for message in caplog.messages) >= times, words)


def test_three_schedulers_make_one_run_a_night_through_downtime_and_a_clock_set_back(schedulers, out, caplog):
    schedulers.out = out
    for _ in range(3):
        schedulers.start()
    visits = Counter()
    for days in (0, 1, 0, 1, 6.5):
        schedulers.now = TICK + timedelta(days=days)
        visits[day := 10 + int(days)] += 3
        logged(caplog, f"2025-06-{day} 02:00 UTC is done", visits[day])
    assert schedulers.launched == [TICK + timedelta(days=days) for days in (0, 1, 6)]


def test_a_failed_night_is_tried_again_up_to_a_cap_that_outlives_the_scheduler(schedulers, caplog, webhook):
    schedulers.scripts = ["raise SystemExit(2)", "import os; os.kill(os.getpid(), 9)", "import time; time.sleep(99)"]
    schedulers.start(run_timeout="3s")
    logged(caplog, "has failed 3 times")
    schedulers.start()
    logged(caplog, "has failed 3 times", 2)
    assert schedulers.launched == [TICK] * 3
    # A run that ends by itself calls the webhook itself.
    reasons = [call["error"].splitlines()[0] for call in webhook.calls]
    assert reasons == ["the run was killed by signal 9.", "the run was not done after 3s."]


def test_a_retry_waits_but_a_stopped_night_does_not(tmp_path):
    night = Night(Store(tmp_path), TICK, Service(tries=2))
    for ending, verdict in (("stopped", "run"), ("stopped", "run"), ("failed", "wait")):
        night.attempt(lambda ending=ending: ending)
        assert night.look() == Night(Store(tmp_path), TICK, Service(tries=2)).look() == verdict


@pytest.mark.parametrize(("tries", "verdict"), [(2, "run"), (1, "lost")])
def test_a_dead_scheduler_s_night_is_taken_over(tmp_path, tries, verdict):
    store, service = Store(tmp_path), Service(lost_after="3s", tries=tries)
    with pytest.raises(SystemExit):
        Night(store, TICK, service).attempt(sys.exit)
    standby = Night(store, TICK, service)
    assert standby.look() == "wait"
    assert wait_for(lambda: (found := standby.look()) != "wait" and found, "the claim to lapse") == verdict


def test_a_store_that_stays_unwritable_is_reported_once_and_then_used(schedulers, tmp_path, webhook, caplog):
    (tmp_path / "state").touch()
    schedulers.start(patience="0s")
    wait_for(lambda: webhook.calls, "the webhook")
    (tmp_path / "state").unlink()
    logged(caplog, "is done")
    assert (len(webhook.calls), schedulers.launched) == (1, [TICK])


def test_the_command_stops_cleanly_in_mid_run_and_catches_up_when_started_again(tiny, tmp_path, webhook):
    # Half a day away, so that no tick comes due during the test.
    tick = datetime.now(ZoneInfo("Asia/Tokyo")) - timedelta(hours=12)
    service = f'cron = "0 {tick.hour} * * *"\nmetrics_file = "m.prom"\nwebhook = "{webhook.url}"\nlost_after = "5min"'
    settings = f'timezone = "Asia/Tokyo"\nlast = "20y"\nfailures = "log.csv"\n[service]\n{service}'
    (tmp_path / "fleet.toml").write_text(settings)
    command, out = [FLEETREL, "schedule", "--log-format", "json", "--batches", "2"], tmp_path / "results"

    # With no worker, the run waits.
    with (
        RedisServer(tmp_path) as redis,
        Process([*command, "--broker", redis.url], tmp_path / "first.log", cwd=tmp_path) as first,
    ):
        wait_for(lambda: states(out) == ["running"], "the run")
        (run,) = psutil.Process(first.process.pid).children()
        first.process.send_signal(signal.SIGTERM)
        assert first.process.wait(60) == 0
        assert not run.is_running()
    assert (states(out), webhook.calls) == (["stopped"], [])

    with Process(command, tmp_path / "second.log", cwd=tmp_path) as second:
        wait_for(lambda: "night_done" in second.output, "the night")
        os.killpg(second.process.pid, signal.SIGINT)
        assert second.process.wait(60) == 0
    assert [line["event"] for line in events(second.output)][-3:] == ["run_published", "night_done", "stopped"]
    assert published(out) == [api.open_results(out).run_id]
    assert api.open_results(out).manifest["batches"] == 2
    midnight = tick.replace(hour=0, minute=0, second=0, microsecond=0)
    assert metrics(tmp_path / "m.prom")["window_end_timestamp_seconds"] == midnight.timestamp()


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--cron", "at two"], 2, "not a cron expression"),
        (["--broker", "amqp://host"], 2, "not that of a Redis"),
        (["--out", "gs://bucket"], 2, "cannot go to gs://"),
        (["--out", "fleet.toml/results"], 1, "cannot write to"),
    ],
)
def test_a_mistake_shows_when_the_scheduler_starts_and_not_in_the_night(cli, tmp_path, flags, status, words):
    (tmp_path / "fleet.toml").write_text('failures = "log.csv"')
    done = cli("schedule", *flags)
    assert (done.returncode, len(done.stderr.splitlines()), words in done.stderr) == (status, 1, True), done.stderr
