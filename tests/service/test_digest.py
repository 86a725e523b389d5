"""The morning digest, through a real Mailpit."""

import json
import subprocess
import sys
import threading
import urllib.request
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import polars as pl
import psutil
import pytest

from fleetrel import api
from fleetrel.cli.signals import watched
from fleetrel.datasets.store import Store
from fleetrel.scheduler import nightly, notify
from fleetrel.scheduler.alerts import Alerts
from fleetrel.scheduler.clock import Clock
from fleetrel.scheduler.digest import describe_run
from fleetrel.scheduler.journal import Start
from fleetrel.schemas.settings.service import Service
from tests.servers import FLEETREL, Process, free_port, listens, program, wait_for
from tests.service.rig import At

# Apprise's mail service imports it.
pytestmark = pytest.mark.filterwarnings("ignore:'imghdr' is deprecated")

TICK = datetime(2025, 6, 10, 2, tzinfo=UTC)
SITE = "<b>@here</b>"
LOG = f"""device,site,failed_at,restored_at
A,{SITE},2025-03-02 10:00,2025-03-02 12:00
B,south,2025-03-09 10:00,2025-03-09 12:00
"""
CONTRACTS = """
[[contracts]]
name = "gold"
target = 0.99
for_each = "site"
[[contracts]]
name = "bronze"
target = 0.5
"""


class Mailpit(Process):
    def __init__(self, folder):
        smtp, self.port = free_port(), free_port()
        self.url = f"mailto://robot:s3cret@127.0.0.1:{smtp}?from=fleetrel@example.net&to=ops@example.net&mode=insecure"
        flags = ["--smtp", f"127.0.0.1:{smtp}", "--listen", f"127.0.0.1:{self.port}", "--disable-version-check"]
        flags += ["--smtp-auth-accept-any", "--smtp-auth-allow-insecure", "--smtp-disable-rdns"]
        super().__init__([program("mailpit"), *flags, "--database", folder / "mail.db"], folder / "mailpit.log")
        wait_for(lambda: listens(smtp) and listens(self.port), "Mailpit")

    def ask(self, path, method="GET"):
        request = urllib.request.Request(f"http://127.0.0.1:{self.port}/api/v1/{path}", method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
            return answer.read()

    def new(self):
        """The messages that have come since the last call, oldest first."""
        unread = [own for own in json.loads(self.ask("messages"))["messages"] if not own["Read"]]
        return [json.loads(self.ask(f"message/{own['ID']}")) for own in reversed(unread)]


@pytest.fixture(scope="module")
def _mailpit(tmp_path_factory):
    with Mailpit(tmp_path_factory.mktemp("mailpit")) as server:
        yield server


@pytest.fixture
def mail(_mailpit, monkeypatch):
    monkeypatch.setattr(notify, "_PAUSES", (0, 0, 0))
    _mailpit.ask("messages", "DELETE")
    return _mailpit


@pytest.fixture
def night(tmp_path, mail):
    """Runs a fleet as `fleetrel run` does, and returns the notes."""

    def run(to="2025-03-11", log=LOG, service="", urls=(mail.url,), top='name = "north"'):
        if not (file := tmp_path / "log.csv").exists() or file.read_text() != log:
            file.write_text(log)
        (config := tmp_path / "fleet.toml").write_text(
            f'{top}\nfrom = 2025-03-01\nto = {to}\nfailures = "log.csv"\n{CONTRACTS}'
            f"[service]\nnotify = {json.dumps(urls)}\n{service}"
        )
        with watched(config, str(tmp_path / "results"), progress := At()) as listener:
            api.run(config, out=tmp_path / "results", progress=listener)
        return progress

    return run


def test_three_mornings_tell_the_figures_what_is_new_and_what_is_at_risk(night, mail, tmp_path):
    night()
    (first,) = mail.new()
    one = api.open_results(tmp_path / "results")
    # 4 h down of 2 × 240 h. Each site has used 2 h of the 2.4 h that its 240 h allow, which is over three quarters.
    assert first["Subject"].startswith("north: availability 99.167%, 1 contract at risk, ")
    assert "Availability 99.167%, MTTR 2 h" in first["Text"]
    assert "- gold, March 2025 so far: running out of budget for 2 of 2 services." in first["Text"]
    assert "bronze" not in first["Text"]
    assert one.manifest["data_issues"][0]["text"][:60] in first["Text"]
    (file,) = first["Attachments"]
    report = (tmp_path / "results/latest/report.html").read_bytes()
    assert mail.ask(f"message/{first['ID']}/part/{file['PartID']}") == report

    assert night().said("This digest has already gone to E-Mail")
    night(to="2025-03-05")  # A backfill.
    assert mail.new() == []

    log = f"{LOG}A,{SITE},2025-03-11 00:00,2025-03-11 20:00\nC,west,2025-03-11 10:00,2025-03-11 10:00\nC,west,soon,\n"
    link = 'report_url = "https://example.net/{run_id}.html"'
    night("2025-03-12", log, link, top='name = "north"\nmax_rejected = 0.5', urls=[mail.url + "&format=html"])
    (second,) = mail.new()
    two, text = api.open_results(tmp_path / "results"), " ".join(second["Text"].split())
    assert "Devices 3 (was 2), Failures 4 (was 2)" in text
    # 22 h down of 264 h, and south's 2 h are just over three quarters of 2.64 h.
    assert f"below 99% for 1 of 3 services ({SITE} is lowest, at 91.667%); running out of budget for 1 of" in text
    assert "<b>@here" not in second["HTML"]
    assert "Data issues: - New: No figure counts" in text
    assert (second["Attachments"], f"https://example.net/{two.run_id}.html" in text) == ([], True)
    assert not any(b"s3cret" in path.read_bytes() for path in (tmp_path / "results").rglob("*") if path.is_file())


def test_only_findings_that_the_last_digest_lacked_are_new(night, mail, tmp_path, monkeypatch):
    night(log=LOG.replace("09 12:00", "09 10:01"))
    monkeypatch.setenv("FLEETREL_NOTIFY", "none")
    night()  # A run by hand, of which nobody hears.
    told = mail.new()
    monkeypatch.delenv("FLEETREL_NOTIFY")
    night(log=LOG.replace("09 12:00", "09 12:01"))
    news = mail.new()[0]["Text"].split("New since run ")[1].split("\r\n\r\n")[0]
    assert (len(told), "south is running out" in news, "@here" in news) == (1, True, False)
    monkeypatch.setattr(notify.Notifier, "_today", lambda _: "tomorrow")
    night(log=LOG.replace("09 12:00", "09 12:01"))
    assert "Nothing has changed since the last digest" in mail.new()[0]["Text"]


def test_a_finding_about_the_data_is_left_to_the_list_of_data_issues(tmp_path):
    rows = {"rank": [1, 2], "kind": ["data", "bad_actor"], "subject": ["log", "A"], "text": ["Doubt.", "A fails."]}
    (folder := tmp_path / "runs/one").mkdir(parents=True)
    pl.DataFrame(rows).write_parquet(folder / "findings.parquet")
    run = {"run_id": "one", "full": False, "window": None, "summary": {"fleet": None}}
    run["tables"] = {"findings": {"files": ["findings.parquet"]}}
    assert describe_run(Store(tmp_path), run, None, None, None).body.startswith("Findings:\n- A fails.\n\n")


def test_a_failure_is_sent_once_even_when_the_settings_are_at_fault(night, mail, tmp_path):
    with pytest.raises(api.InputError):
        night(top='timezone = "Mars"')
    assert ("is not a time zone" in mail.new()[0]["Text"], (tmp_path / "results").exists()) == (True, False)
    night()
    for _ in range(2):
        with pytest.raises(api.InputError):
            night(top='name = "north"\nperod = 1')
    _, failure = mail.new()
    assert (failure["Subject"], 'unknown setting "perod"' in failure["Text"]) == ("north: the run failed", True)
    assert f"Readers get run {api.open_results(tmp_path / 'results').run_id}" in failure["Text"]


def test_one_bad_address_spoils_no_other_and_chat_gets_no_mention(night, mail, webhook, monkeypatch, caplog):
    chat = webhook.url.replace("http", "json")
    monkeypatch.setenv("FLEETREL_NOTIFY", f"nothing://s3cret, {chat} {mail.url}")
    webhook.statuses, log = [413, 500, 500], LOG.replace("02 12:00", "02 22:00")
    progress = night(log=log, urls=[], top='name = "<!channel>"')
    assert progress.said("URL 1 of notify is not one") and progress.said("not taken by JSON (URL 2 of notify)")
    assert [len(call["attachments"]) for call in webhook.calls] == [1, 0, 0]
    assert "s3cret" not in "".join(progress.notes) + caplog.text
    night(log=log, urls=[], top='name = "<!channel>"')
    assert (len(webhook.calls), len(mail.new())) == (4, 1)
    said = webhook.calls[-1]["title"] + webhook.calls[-1]["message"]
    for mention in ("<!channel>", "@here", "<b>"):
        assert (mention in said, mention in said.replace("\N{ZERO WIDTH SPACE}", "")) == (False, True)


def test_two_schedulers_send_one_message_a_night_however_many_tries(night, mail, tmp_path, monkeypatch, caplog):
    night(urls=[])
    monkeypatch.setattr(nightly, "_LOOK_SECONDS", 0.02)
    monkeypatch.setenv("FLEETREL_NOTIFY", mail.url)
    caplog.set_level("INFO", "fleetrel")
    store, now, statuses = Store(tmp_path / "results"), [TICK], [1, 0, 1, 1, 1]

    def launch(_):
        if status := statuses.pop(0):
            Start().ended(api.RunError(f"{len(statuses)} left")).save(store)
        return subprocess.Popen([sys.executable, "-S", "-c", f"raise SystemExit({status})"])

    def serve(service):
        one = nightly.Nightly(Clock("0 2 * * *", "UTC"), service, Alerts.of(None, store, At()), launch, lambda: now[0])
        pair = [one, replace(one)]
        threads = [threading.Thread(target=own.serve) for own in pair]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            for own, thread in zip(pair, threads, strict=True):
                own.stopping = True
                thread.join()

    for _ in serve(Service(tries=2, retry_after="0s")):
        wait_for(lambda: caplog.text.count("is done") == 2, "the first night")
        assert [own["Subject"][:22] for own in mail.new()] == ["fleetrel: availability"]
        now[0] += timedelta(days=1)
        wait_for(lambda: caplog.text.count("is given up") == 2, "the second night")
        assert [own["Text"].splitlines()[0].split("failed")[1] for own in mail.new()] == [" after 2 tries: 1 left"]
    now[0] += timedelta(days=1)
    statuses.append(0)
    for _ in serve(Service(retry_after="2d")):  # The next tick comes before the second try.
        wait_for(lambda: len(statuses) == 1, "the third night")
        now[0] += timedelta(days=1)
        wait_for(lambda: caplog.text.count("is done") == 4, "the fourth night")
    assert sorted(own["Subject"][:17] for own in mail.new()) == ["fleetrel: availab", "fleetrel: the run"]


def test_the_command_sends_one_digest_without_polars_and_refuses_a_bad_url(tiny, mail, cli, tmp_path, monkeypatch):
    (tmp_path / "fleet.toml").write_text(f'failures = "log.csv"\n[service]\nnotify = "{mail.url}"')
    with Process([FLEETREL, "schedule", "fleet.toml"], tmp_path / "schedule.log", cwd=tmp_path) as scheduler:
        wait_for(lambda: "is done" in scheduler.output or scheduler.process.poll(), "the night")
        libraries = "".join(own.path for own in psutil.Process(scheduler.process.pid).memory_maps())
    assert (len(mail.new()), "s3cret" in scheduler.output, "polars" in libraries) == (1, False, False)
    monkeypatch.setenv("FLEETREL_NOTIFY", "slack://s3cret")
    for command in ("schedule", "check"):
        done = cli(command, "fleet.toml")
        assert (done.returncode, "URL 1 of notify" in done.stderr, "s3cret" in done.stderr) == (2, True, False)
