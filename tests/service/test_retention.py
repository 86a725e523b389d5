"""What is cleared out of a store, and what never is."""

import json
import time

import polars as pl
import pytest

from fleetrel import api
from fleetrel.datasets.store import Store
from fleetrel.scheduler.journal import LEASE_SECONDS, Start
from tests.service.rig import TINY_LOG, At, published, states

FEW = {"tables": ["groups"]}


def crash():
    raise api.RunError("the disk fell out.\nPut it back.")


def kept(out, folder):
    return {entry.path for entry in Store(out).entries(folder)}


def ends(out):
    return [run_id[6:8] for run_id in published(out)]


def test_by_default_every_run_stays_but_only_the_latest_s_parsed_files_and_snapshots(tiny, out):
    sizes = []
    for day in (10, 11, 12):
        log = pl.read_csv(TINY_LOG.replace("A,", f"A{day},").encode())
        tiny(failures=log, out=out, end=f"2025-01-{day}", **FEW)
        sizes.append([len(kept(out, folder)) for folder in ("parsed", "snapshots", "state", "work")])
    assert ends(out) == ["10", "11", "12"]
    assert sizes[0] == sizes[1] == sizes[2]
    assert min(sizes[0][:3]) > 0


def test_a_run_of_a_few_tables_does_not_evict_the_full_run_s_parsed_files(tiny, tmp_path):
    out = tmp_path / "results"
    tiny()
    full = kept(out, "parsed")
    tiny(batches=3, **FEW)
    tiny(batches=5, **FEW)
    assert full < kept(out, "parsed")
    tiny(end="2025-01-11")
    assert kept(out, "parsed") == full


def test_keep_runs_spares_the_latest_and_the_one_just_replaced(tiny, out):
    for day in (20, 21, 22):
        tiny(out=out, end=f"2025-01-{day}", service={"keep_runs": 1}, **FEW)
    assert ends(out) == ["21", "22"]
    # Back-filling makes newer runs, none of which becomes the latest.
    for day in (10, 11):
        tiny(out=out, end=f"2025-01-{day}", service={"keep_runs": 1}, **FEW)
    assert ends(out) == ["11", "22"]
    assert Store(out).folders("runs") == published(out)
    assert api.open_results(out)["groups"]["failures"].to_list() == [2]


def test_keep_for_goes_by_age_and_experiments_do_not_push_full_runs_out(tiny, tmp_path):
    out = tmp_path / "results"
    old, *_ = [tiny(end=f"2025-01-{day}") for day in (10, 11, 12)]
    manifest = old.manifest | {"created_at": "2020-01-01T00:00:00.000+00:00"}
    (out / "runs" / old.run_id / "manifest.json").write_text(json.dumps(manifest))
    tiny(end="2025-01-13", service={"keep_for": "30d"}, **FEW)
    assert ends(out) == ["11", "12", "13"]
    tiny(end="2025-01-14", service={"keep_runs": 2}, **FEW)
    assert ends(out) == ["11", "12", "13", "14"]


def test_a_running_run_keeps_all_its_files_whatever_another_clears(tiny, tmp_path):
    harsh = {"keep_runs": 1, "abandon_after": "0s"}
    progress = At(lambda: tiny(end="2025-01-09", batches=2, service=harsh))
    assert tiny(batches=8, progress=progress)["devices"]["mttr_h"].to_list() == [2, 4]
    assert progress.struck
    assert progress.notes == []


def test_a_failed_run_s_work_stays_to_be_resumed_until_it_is_abandoned(tiny, out):
    with pytest.raises(api.RunError):
        tiny(out=out, batches=4, progress=At(crash))
    work, parsed = kept(out, "work"), kept(out, "parsed")
    tiny(out=out, **FEW)
    assert kept(out, "work") == work != set()
    assert parsed < kept(out, "parsed")
    tiny(out=out, service={"abandon_after": "0s"}, **FEW)
    assert kept(out, "work") == set()
    assert not parsed <= kept(out, "parsed")


def test_a_user_s_own_files_are_never_removed(tiny, tmp_path):
    out = tmp_path / "results"
    first = tiny(**FEW).run_id
    own = ["log.csv", "work/plan.txt", "work/202501011200/plan.txt", "runs/202501011200/a.csv", f"runs/{first}/my.xlsx"]
    own += ["parsed/done/mine.json", "parsed/files/mine/a", "snapshots/may.parquet", "state/uses/mine.json"]
    own += ["state/starts/mine.json", "runs/old/manifest.json"]
    for path in own:
        Store(out).put(path, b"mine")
    for day in (11, 12):
        tiny(end=f"2025-01-{day}", service={"keep_runs": 1, "abandon_after": "0s"}, **FEW)
    assert [(out / path).read_text() for path in own] == ["mine"] * len(own)
    assert [file.name for file in (out / "runs" / first).iterdir()] == ["my.xlsx"]


def test_runs_lists_each_state_with_its_reason(tiny, cli, tmp_path):
    assert "there are no runs in" in cli("runs").stderr
    store = Store(tmp_path / "results")
    tiny(**FEW)
    latest = tiny(end="2025-01-11")
    with pytest.raises(api.RunError):
        tiny(batches=4, progress=At(crash))
    Start("0123456789ab").save(store)
    Start("ba9876543210", seen=time.time() - 10 * LEASE_SECONDS).save(store)
    assert states(store.address) == ["running", "failed", "latest", "published", "interrupted"]
    lines = cli("runs").stdout.splitlines()
    assert "    the disk fell out." in lines
    assert [line.split()[:2] for line in lines if latest.run_id in line] == [[latest.run_id, "latest"]]


def test_the_record_of_failures_does_not_grow_without_end(tiny, tmp_path):
    for _ in range(30):
        Start().ended(api.RunError("no")).save(Store(tmp_path / "results"))
    tiny(**FEW)
    assert states(tmp_path / "results") == ["latest"] + ["failed"] * 20
