"""Results and inputs on S3, as a user meets them."""

import json

import pytest

from fleetrel import api
from fleetrel.datasets import s3
from fleetrel.datasets.store import Store
from tests.servers import free_port
from tests.service.rig import TINY_LOG, At, one_error


def test_run_show_and_runs_with_a_glob_of_inputs(bucket, cli):
    for name, device in (("2025/a.csv", "A"), ("2025/b.csv", "C"), ("2025/old/c.csv", "D"), ("2025/notes.txt", "E")):
        Store(bucket).put(name, TINY_LOG.replace("A,", f"{device},").encode())
    out = f"{bucket}/results"
    api.run(failures=f"{bucket}/2025/*.csv", out=out)
    shown = cli("show", "devices", "--format", "csv", "--columns", "device_id,mttr_h", "--out", out)
    assert shown.stdout.split() == ["device_id,mttr_h", "A,2.0", "B,4.0", "C,2.0"], shown.stderr
    assert [row["state"] for row in json.loads(cli("runs", "--format", "json", "--out", out).stdout)] == ["latest"]


@pytest.mark.parametrize("where", ["out", "failures"])
@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("endpoint", r"127.0.0.1:\d+ does not answer.\nCheck that it is up, and AWS_ENDPOINT_URL"),
        ("secret", "answers 403.*\nCheck AWS_ACCESS_KEY_ID"),
        ("bucket", "answers 404 NoSuchBucket.\nCreate the bucket|no such file"),
    ],
)
def test_a_wrong_address_or_key_fails_at_once(tiny, minio, monkeypatch, where, mistake, message):
    if mistake == "endpoint":
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    if mistake == "secret":
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "not-the-secret")
    progress = At()
    with pytest.raises(api.FleetrelError, match=message) as caught:
        tiny(**{where: f"s3://{'absent' if mistake == 'bucket' else 'fleet'}/log.csv"}, progress=progress)
    assert progress.notes == []
    assert "not-the-secret" not in str(caught.value)


def test_show_from_a_bucket_that_is_not_there(minio, cli):
    assert "NoSuchBucket" in one_error(cli("show", "devices", "--out", "s3://absent/results"), 1)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({}, "there are no keys for S3"),
        ({"AWS_ACCESS_KEY_ID": "a", "AWS_SECRET_ACCESS_KEY": ""}, "there are no keys for S3"),
        ({"AWS_ENDPOINT_URL": "minio:9000"}, "AWS_ENDPOINT_URL is not a URL"),
    ],
)
def test_an_environment_that_cannot_work_is_refused_before_any_request(variables, message):
    with pytest.raises(api.RunError, match=message):
        s3.check_variables(variables)
    s3.check_variables({"AWS_WEB_IDENTITY_TOKEN_FILE": "token"})


def test_both_kinds_of_store_behave_alike(out):
    store = Store(out)
    assert (store.get_json("a/b.json"), store.entries("a"), store.folders("a")) == (None, [], [])
    assert [store.create("a/b/c", data) for data in (b"first", b"second")] == [b"first", b"first"]
    assert [store.get("a/b/c", *span) for span in ((1, 3), (3, 9), (7, 9), (2, 2))] == [b"ir", b"st", b"", b""]
    for source in ("a/b/c", "a/b/c", "a/absent"):
        store.copy(source, "a/d")
    assert sorted((entry.path, entry.size) for entry in store.entries("a")) == [("a/b/c", 5), ("a/d", 5)]
    with pytest.raises(api.RunError, match="outside the store"):
        store.put("a/../../b", b"")
    store.delete("a/absent", "a/d")
    store.delete_folder("a/b")
    assert store.entries("a") == []
