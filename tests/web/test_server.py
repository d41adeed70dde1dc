"""The server's guards, and several requests at once."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from click.testing import CliRunner

import tfsdb
from tfsdb.cli import main
from tfsdb.web.server import create_app


@pytest.mark.parametrize("route", ["/", "/api/stats", "/static/page.js"])
@pytest.mark.parametrize("host", ["other.test", "localhost.other.test", "a@localhost", "[", ""])
def test_foreign_host_is_refused(signs, route, host):
    reply = signs.get(route, headers={"Host": host})
    assert reply.status == 403 and "--allow-host" in reply.json["error"]


@pytest.mark.parametrize("host", ["localhost:80", "LOCALHOST", "[::1]:8642", "corpus.test"])
def test_loopback_and_an_allowed_name_are_served(signs, host):
    assert signs.get("/api/stats", headers={"Host": host}).status == 200


@pytest.mark.parametrize(("any_address", "status"), [(False, 403), (True, 200)])
def test_address_is_served_only_by_a_server_that_listens_everywhere(words, any_address, status):
    with tfsdb.open(words.path, readonly=True) as db:
        client = create_app(db, any_address=any_address).test_client()
        assert client.get("/api/stats", headers={"Host": "192.0.2.1"}).status_code == status
        assert client.get("/api/stats", headers={"Host": "other.test"}).status_code == 403


def test_page_may_load_only_its_own_scripts(words):
    assert "default-src 'self'" in words.get("/").headers["Content-Security-Policy"]
    assert words.get("/static/../api.py").status == 404


def test_no_request_changes_the_database(words):
    before = words.get("/api/stats").json
    for method in "POST", "PUT", "PATCH", "DELETE":
        assert words.get("/api/records/1", method).status == 405
    assert words.get("/api/query", q="[ NEW-FEATURE new-type ]").status == 200
    assert words.get("/api/stats").json == before


def test_missing_database_is_not_created(tmp_path):
    result = CliRunner().invoke(main, ["serve", str(tmp_path / "none.db"), "--port", "0"])
    assert result.exit_code and not list(tmp_path.iterdir())


def test_port_in_use_is_a_plain_error(words):
    port = urlsplit(words.url).port
    result = CliRunner().invoke(main, ["serve", str(words.path), "--port", str(port)])
    assert result.stderr.startswith(f"error: cannot listen on 127.0.0.1, port {port}")


def test_query_is_cut_off_at_the_time_limit(signs):
    query = "[ SYNSEM.LOCAL.CONT.HOOK [ INDEX #1, XARG #1 ] ]"
    with tfsdb.open(signs.path, readonly=True) as db:
        reply = (
            create_app(db, max_seconds=-1)
            .test_client()
            .get(f"/api/query?q={query}".replace("#", "%23"))
        )
    assert reply.status_code == 503 and "cut off" in reply.json["error"]


def test_slow_search_is_cut_off_and_blocks_no_other_request(serve, loaded, tmp_path):
    rows = (f"{n}\tw\tw\tX\t_\t_\t{n - 1}\tdep\t_\t_\n" for n in range(1, 201))
    (tmp_path / "long.conllu").write_text("".join(rows) + "\n")
    server = serve(loaded("long.db", tmp_path / "long.conllu"), "--max-seconds", "2")
    # Each of some 200⁷ ways to choose the words has to be tried.
    patterns = [f"#w{n} & [ UPOS x ]" for n in range(7)]
    without = " & ".join(f"~#w{n}" for n in range(7))
    with ThreadPoolExecutor() as pool:
        slow, meanwhile = pool.submit(server.get, "/api/search", q=patterns, without=without), 0
        while not slow.done():
            assert server.get("/api/query", q="[ UPOS x ]").json["count"] == 200
            meanwhile += 1
    assert (slow.result().status, slow.result().json["error"]) == (503, "cut off after 2 seconds")
    assert meanwhile > 10


LOADER = """
import sys, tfsdb
with tfsdb.open(sys.argv[1]) as db:
    for _ in sys.stdin:
        db.load(sys.argv[2], again=True)
"""


def test_eight_clients_get_whole_loads_while_another_process_loads(serve, loaded, data, gold):
    source, loads = data / "words.conllu", 12
    server = serve(loaded("growing.db", source))
    tags = ["VERB", "NOUN", "DET", "PRON", "PUNCT", "PROPN", "AUX", "ADP"]

    def client(tag):
        ids, copies = [id_ for id_, row in gold.items() if row[3] == tag], [1]
        while copies[-1] <= loads:
            has_ended = loader.poll() is not None
            found = server.get("/api/query", q=f"[ UPOS {tag} ]", limit=1000).json
            copies.append(found["plan"]["records"] // len(gold))
            expected = [id_ + n * len(gold) for n in range(copies[-1]) for id_ in ids]
            assert [answer["id"] for answer in found["answers"]] == expected
            assert found["count"] == len(expected) and copies[-1] >= copies[-2]
            assert copies[-1] > loads or not has_ended
            if tag == tags[0] and len(copies) <= loads + 1:
                loader.stdin.write(b"\n")  # so that the loads fall between this client's requests
        return set(copies[1:])

    command = [sys.executable, "-c", LOADER, server.path, source]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0) as loader,
        ThreadPoolExecutor(8) as pool,
    ):
        clients = [pool.submit(client, tag) for tag in tags]
        try:
            assert len(clients[0].result()) > 1
        finally:
            loader.stdin.close()
        assert all(loads + 1 in each.result() for each in clients)
    assert loader.returncode == 0
