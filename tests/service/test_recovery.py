"""Runs on this machine whose inputs, kept files or results folder are not as they were left."""

import contextlib
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from fleetrel import api
from fleetrel.datasets.store import Store
from fleetrel.scheduler import latest
from fleetrel.scheduler.runner import Progress
from tests.service.rig import TINY_LOG, At, content, latest_content, metrics, one_error, published, states

LATE_ROW = "C,2025-01-05 10:00,2025-01-05 11:00\n"
SIGNALLED_MIDWAY = """
import os, sys
from fleetrel.cli import main, terminal
from tests.service.rig import At
number = int(sys.argv.pop(1))
fault = At(lambda: os.kill(os.getpid(), number))
terminal.TerminalProgress.stage = lambda _, *where: fault.stage(*where)
main.main()
"""


def test_an_input_that_changes_between_its_survey_and_its_reading_is_read_again(tiny, out):
    store = Store(out)
    store.put("log.csv", TINY_LOG.encode())
    progress = At(lambda: store.put("log.csv", (TINY_LOG + LATE_ROW).encode()), done=0, label="Reading")
    results = tiny(failures=store.locate("log.csv"), out=out, progress=progress)
    assert results["devices"]["mttr_h"].to_list() == [2, 4, 1]
    assert progress.said("changed while it was being read")
    assert published(out) == [results.run_id]


def test_an_input_that_never_stops_changing_fails_the_run(tiny, tmp_path):
    class Exporter(Progress):
        def started(self, run_id):
            with (tmp_path / "log.csv").open("a") as file:
                file.write(LATE_ROW)

    with pytest.raises(api.RunError, match="changed while it was being read"):
        tiny(progress=Exporter())
    assert published(tmp_path / "results") == []


@pytest.mark.parametrize("harm", ["removed", "scrambled", "empty markers"])
def test_kept_files_harmed_in_many_places_are_made_again(tiny, tmp_path, harm):
    for number in range(8):
        (tmp_path / f"part{number}.csv").write_text(TINY_LOG.replace("A,", f"A{number},").replace("B,", f"B{number},"))
    logs, parsed = str(tmp_path / "part*.csv"), tmp_path / "results" / "parsed"
    expected = tiny(failures=logs, tables=["devices"])["devices"]
    for file in parsed.glob("done/*" if harm == "empty markers" else "files/*/*/*"):
        data = file.read_bytes()
        file.unlink()
        if harm != "removed":
            file.write_bytes(data[::-1] if harm == "scrambled" else b"")
    progress = At()
    assert tiny(failures=logs, progress=progress)["devices"].equals(expected)
    assert progress.said("is damaged")


@pytest.mark.parametrize("file", ["latest.json", "latest/manifest.json", "latest/devices/part-00000.parquet"])
def test_a_published_file_left_empty_by_a_power_cut_is_written_again(tiny, tmp_path, file):
    tiny()
    out = tmp_path / "results"
    before = latest_content(out)
    (out / file).write_bytes(b"")
    tiny()
    assert latest_content(out) == before


def test_racing_publishers_never_let_an_earlier_window_win(tiny, out, monkeypatch):
    runs = [tiny(out=out, end=f"2025-01-{day}", tables=["groups"]).manifest for day in (12, 11, 10)]
    store, read, looked = Store(out), latest.latest_manifest, threading.Event()
    latest.make_latest(store, runs[2], Progress(), promote=True)

    def dawdle(store):
        """The earlier window's publisher looks, and then gives the later one every chance to get in first."""
        current = read(store)
        if threading.current_thread() is threading.main_thread() and not looked.is_set():
            looked.set()
            with contextlib.suppress(TimeoutError):
                rival.result(timeout=1)
        return current

    monkeypatch.setattr(latest, "latest_manifest", dawdle)
    with ThreadPoolExecutor() as pool:
        rival = pool.submit(lambda: looked.wait(60) and latest.make_latest(store, runs[0], Progress(), promote=False))
        latest.make_latest(store, runs[1], Progress(), promote=False)
    assert api.open_results(out).run_id == runs[0]["run_id"]
    assert not store.folder or (store.folder / "latest").resolve().name == runs[0]["run_id"]


@pytest.mark.parametrize("own", ["latest", "latest/notes.txt"])
def test_a_user_s_own_latest_is_left_alone(tiny, tmp_path, own):
    file, progress = tmp_path / "results" / own, At()
    file.parent.mkdir(parents=True)
    file.write_text("mine")
    assert tiny(progress=progress).run_id == api.open_results(tmp_path / "results").run_id
    assert file.read_text() == "mine"
    assert progress.said("is not a link")


def test_a_copy_of_an_old_run_in_place_of_the_link_is_refused(tiny, tmp_path):
    first = tiny()
    shutil.copytree(tmp_path / "results", copy := tmp_path / "copy", symlinks=False)
    with pytest.raises(api.RunError, match="is a copy of an old run"):
        tiny(out=copy, end="2025-01-11")
    assert api.open_results(copy).run_id == first.run_id
    shutil.rmtree(copy / "latest")
    assert tiny(out=copy, end="2025-01-11").run_id == (copy / "latest").resolve().name


def test_an_unwritable_output_is_one_message_and_latest_stays_whole(tiny, cli, small_disk):
    before = tiny(out=small_disk)
    subprocess.run(["mount", "-o", "remount,ro", small_disk], check=True)
    said = one_error(cli("run", "--failures", "log.csv", "--out", small_disk), 1)
    assert f"cannot write to {small_disk}: Read-only file system." in said
    assert latest_content(small_disk) == content(before.store, before.manifest)


@pytest.mark.parametrize("out", ["log.csv", "log.csv/results"])
def test_an_output_that_is_a_file(tiny, cli, out):
    assert "cannot write to" in one_error(cli("run", "--failures", "log.csv", "--out", out), 1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_cleanly_and_only_sigterm_raises_alerts(
    config, undisturbed, tmp_path, webhook, monkeypatch, number
):
    monkeypatch.setenv("FLEETREL_WEBHOOK", webhook.url)
    monkeypatch.setenv("FLEETREL_METRICS_FILE", str(file := tmp_path / "fleetrel.prom"))
    command = [sys.executable, "-c", SIGNALLED_MIDWAY, str(int(number)), "run", config, "--out", tmp_path]
    done = subprocess.run([*command, "--batches", "8"], capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert f"stopped by {number.name}" in one_error(done, 1)
    assert states(tmp_path) == ["stopped"]
    alerted = (len(webhook.calls), file.exists() and metrics(file)["last_run_failed"])
    assert alerted == ((1, 1) if number == signal.SIGTERM else (0, False))
    api.run(config, out=tmp_path, batches=8)
    assert latest_content(tmp_path) == undisturbed[1]
