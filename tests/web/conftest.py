"""Real servers on loopback, and a headless Chromium."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

import pytest

import tfsdb

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
MARKUP = "<script>window.ran=1</script><img/src=x>"


class Reply(NamedTuple):
    status: int
    headers: dict[str, str]
    text: str

    @property
    def json(self):
        return json.loads(self.text)


class Server(NamedTuple):
    path: os.PathLike
    url: str

    def get(self, route, method="GET", headers=None, **parameters):
        with closing(HTTPConnection(urlsplit(self.url).netloc, timeout=60)) as connection:
            target = f"{route}?{urlencode(parameters, doseq=True)}"
            connection.request(method, target, headers=headers or {})
            response = connection.getresponse()
            return Reply(response.status, dict(response.headers), response.read().decode())


@pytest.fixture(scope="session")
def serve():
    """Start `tfsdb serve` on a free port, until the tests end."""
    with ExitStack() as stack:

        def serve(path, *options):
            command = [sys.executable, "-m", "tfsdb", "serve", path, "--port", "0", *options]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            url = process.stdout.readline().decode().strip()
            assert url.startswith("http://127.0.0.1:")
            return Server(path, url)

        yield serve


@pytest.fixture(scope="session")
def loaded(tmp_path_factory):
    def loaded(name, *sources, grammar=None, **options):
        path = tmp_path_factory.mktemp("web") / name
        with tfsdb.open(path, grammar) as db:
            for source in sources:
                db.load(source, **options)
        return path

    return loaded


@pytest.fixture(scope="session")
def signs(serve, loaded, data):
    path = loaded("signs.db", data / "treebank", grammar=data / "grammar" / "config.tdl")
    return serve(path, "--allow-host", "corpus.test")


@pytest.fixture(scope="session")
def parses(serve, loaded, data):
    grammar = data / "grammar" / "config.tdl"
    return serve(loaded("parses.db", data / "treebank", grammar=grammar, as_="parses"))


@pytest.fixture(scope="session")
def words(serve, loaded, data):
    return serve(loaded("words.db", data / "words.conllu"))


@pytest.fixture(scope="session")
def enhanced(serve, loaded, data):
    return serve(loaded("enhanced.db", data / "enhanced.conllu"))


@pytest.fixture(scope="session")
def trees(serve, loaded, data):
    return serve(loaded("trees.db", data / "trees.mrg"))


@pytest.fixture(scope="session")
def odd(serve, loaded, tmp_path_factory):
    """A sentence with markup in it, after a character that JavaScript counts as two."""
    source = tmp_path_factory.mktemp("web") / "odd.conllu"
    rows = [f"# text = 😀 {MARKUP}", "1 😀 _ SYM _ _ 2 dep _ _", f"2 {MARKUP} _ X _ _ 0 root _ _"]
    lines = [rows[0], *(row.replace(" ", "\t") for row in rows[1:]), "", ""]
    source.write_text("\n".join(lines), "utf-8")
    return serve(loaded("odd.db", source)), MARKUP


@pytest.fixture(scope="session")
def gold(data):
    """The columns of each word of the sample, by record id."""
    lines = (data / "words.conllu").read_text("utf-8").splitlines()
    rows = [line.split("\t") for line in lines if line.partition("\t")[0].isdecimal()]
    return dict(enumerate(rows, 1))


@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("TFSDB_CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not path:
        pytest.skip("no Chromium was found; tools/test installs one")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser):
    """Open a server's page. A console error or a request to another origin fails the test."""
    page, faults, origins = browser.new_page(viewport={"width": 1300, "height": 850}), [], set()

    def log(message):
        # Chromium itself reports each refusal by the API, which the page expects and shows.
        is_refusal = "/api/" in message.location["url"] and "status of 40" in message.text
        if message.type in ("error", "warning") and not is_refusal:
            faults.append(message.text)

    page.on("console", log)
    page.on("pageerror", faults.append)
    page.on("request", lambda request: origins.add(urlsplit(request.url).hostname))

    def visit(server, **state):
        page.goto(f"{server.url}?{urlencode(state)}")
        page.wait_for_selector("main[aria-busy=false]", state="attached")
        return page

    yield visit
    page.close()
    assert (faults, origins) == ([], {"127.0.0.1"})
