import pytest

from fleetrel.dashboard.live.access import check_exposure
from fleetrel.schemas.errors import SettingsError

TOKEN = "a-token-for-the-tests"
PATHS = ["/", "/report.html", "/devices", "/api", "/api/devices.csv", "/nowhere"]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "*", "192.0.2.1", "fleet.example", "localhost.example"])
def test_any_address_but_loopback_needs_a_token(host):
    for token in (None, ""):
        with pytest.raises(SettingsError, match="FLEETREL_TOKEN"):
            check_exposure(host, token)
    check_exposure(host, TOKEN)


@pytest.mark.parametrize("token", ["guess", "twelve or more letters", "довгий-секретний-ключ"])
def test_a_poor_token_is_refused_and_not_repeated(token):
    with pytest.raises(SettingsError) as caught:
        check_exposure("127.0.0.1", token)
    assert token not in str(caught.value)


def test_with_no_token_only_this_machines_names_are_served(small, visit):
    def status(host):
        return visit(small).get("/api", environ_overrides={"HTTP_HOST": host}).status_code

    assert {status(host) for host in ("localhost", "LOCALHOST:8050", "127.0.0.1:1", "[::1]:8050")} == {200}
    assert {status(host) for host in ("fleet.example", "localhost.example", "127.0.0.1.example", "", "[")} == {403}


@pytest.mark.parametrize("path", PATHS)
def test_a_token_guards_every_address(small, visit, path):
    visitor = visit(small, token=TOKEN)
    for header in (None, "Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}x", "Basic !", "Bearer é", "Digest a=b"):
        response = visitor.get(path, headers={"Authorization": header} if header else {})
        assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Basic realm=fleetrel")
        assert small.run_id not in response.text
    expected = 404 if path == "/nowhere" else 200
    assert visitor.get(path, auth=("anyone", TOKEN)).status_code == expected
    assert (
        visitor.get(path, headers={"Authorization": f"Bearer {TOKEN}", "Host": "fleet.example"}).status_code == expected
    )


def test_a_token_may_end_as_base64_does(small, visit):
    for token in ("c2VjcmV0LXRva2Vu==", "key=value,other=thing"):
        assert visit(small, token=token).get("/api", headers={"Authorization": f"bearer {token}"}).status_code == 200


def test_health_needs_no_token_and_tells_nothing(small, visit):
    assert visit(small, token=TOKEN).get("/health").text == "ok\n"


def test_it_only_reads(small, visit):
    assert {visit(small).open("/api/devices.json", method=verb).status_code for verb in ("POST", "PUT", "DELETE")} == {
        405
    }


@pytest.mark.parametrize("path", ["/devices", "/report.html", "/api/devices.json", "/nowhere"])
def test_no_answer_may_run_a_script_be_framed_or_be_cached(small, visit, path):
    headers = visit(small).get(path).headers
    assert {"default-src 'none'", "frame-ancestors 'none'"} <= set(headers["Content-Security-Policy"].split("; "))
    assert (headers["X-Content-Type-Options"], headers["Cache-Control"]) == ("nosniff", "private, no-store")
