import json
import os
import signal
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from fleetrel import api
from tests.pages import fleets
from tests.pages.documents import Document
from tests.pages.serving import Server
from tests.servers import MinioServer

TOKEN = "a-token-for-the-tests"


def fetch(url, token=None):
    request = Request(url, headers={"Authorization": f"Bearer {token}"} if token else {})
    try:
        with build_opener(ProxyHandler({})).open(request, timeout=60) as response:
            return response.status, response.read().decode()
    except HTTPError as error:
        with error:
            return error.code, error.read().decode()


def test_from_an_empty_folder_to_a_run_and_ctrl_c(tmp_path, cli, monkeypatch):
    monkeypatch.delenv("FLEETREL_DEBUG")
    out = tmp_path / "results"
    out.mkdir()
    with Server(out, tmp_path / "log", env=os.environ | {"FLEETREL_TOKEN": TOKEN}) as server:
        assert server.url.startswith("http://127.0.0.1:")
        assert fetch(server.url)[0] == 401
        assert fetch(server.url, TOKEN)[0] == 503
        results = api.run(out=out, **fleets.small())
        assert json.loads(fetch(f"{server.url}api", TOKEN)[1])["run_id"] == results.run_id

        second = cli("serve", "--port", server.url.split(":")[2].strip("/"))
        assert (second.returncode, "another --port" in second.stderr) == (2, True), second.stderr

        server.process.send_signal(signal.SIGINT)
        assert server.process.wait(60) == 0
    assert TOKEN not in server.output
    assert "Traceback" not in server.output


def test_results_on_s3(tmp_path, cli):
    fleets.small()["failures"].write_csv(tmp_path / "log.csv")
    with MinioServer(tmp_path) as minio:
        others = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
        out, env = "s3://fleet/results", others | minio.variables | {"NO_PROXY": "*", "no_proxy": "*"}
        done = cli("run", "--failures", "log.csv", "--batches", 2, "--out", out, env=env)
        assert done.returncode == 0, done.stderr
        with Server(out, tmp_path / "log", env=env) as server:
            pages = [Document(fetch(server.url + path)[1]) for path in ("", "report.html", "device?id=c")]
            assert [page.tiles["Mean time to restore"] for page in pages] == ["8 h", "8 h", "30 h"]
            assert fetch(f"{server.url}api/devices.csv?columns=device_id") == (200, "device_id\nA\nB\nC\n")


def test_a_missing_folder_is_an_error(cli, monkeypatch):
    monkeypatch.delenv("FLEETREL_DEBUG")
    done = cli("serve", "--out", "elsewhere", "--port", 0)
    assert (done.returncode, "no results in" in done.stderr) == (2, True)
