"""The built book in Chromium, served from this machine, with every other address blocked."""

import functools
import http.server
import threading
from html.parser import HTMLParser
from urllib.parse import unquote, urlsplit

import pytest
import yaml
from playwright.sync_api import sync_playwright

from tests.conftest import ROOT

CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_bytes())
PAGES = ["index", *(each["file"] for part in CONTENTS["parts"] for each in part["chapters"])]
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def address(book):
    handler = functools.partial(QuietHandler, directory=book)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser(program):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=FLAGS)


@pytest.fixture
def tab(browser, address):
    """A phone in dark mode. Any error or request for the outside fails the test."""
    page, problems = (
        browser.new_page(viewport={"width": 375, "height": 700}, color_scheme="dark"),
        [],
    )

    def block(route):
        problems.append(route.request.url)
        route.abort()

    page.route(lambda url: not url.startswith(address), block)
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    yield page
    page.close()
    assert problems == []


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_typeset_and_fits_a_phone(tab, address, name):
    tab.goto(f"{address}{name}.html")
    if tab.locator("article .math").count():
        tab.evaluate("MathJax.startup.promise")
    assert tab.locator("article .math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert tab.locator("article p", has_text="$").count() == 0
    assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    assert (
        tab.evaluate("(e => e.scrollWidth - e.clientWidth)(document.querySelector('article'))") <= 1
    )
    pictures = tab.evaluate(
        """[...document.querySelectorAll('article img')].map(image =>
            [image.naturalWidth > 0, image.alt.length > 20,
             getComputedStyle(image).backgroundColor])"""
    )
    assert all(each == [True, True, "rgb(255, 255, 255)"] for each in pictures)


def test_search_finds_a_chapter(tab, address):
    tab.goto(f"{address}search.html?q=Bernstein")
    tab.locator("#search-results a[href*='chapter5.html']").first.wait_for()


class Links(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.targets = {""}, []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        self.targets += [found[key] for key in ("href", "src") if found.get(key)]


def test_no_link_is_broken(book):
    links = functools.cache(Links)
    for path in (book / f"{name}.html" for name in PAGES):
        for target in map(urlsplit, links(path).targets):
            if not target.scheme:
                file = (path.parent / unquote(target.path)).resolve() if target.path else path
                assert file.is_file(), (path.name, target.geturl())
                assert not target.fragment or target.fragment in links(file).ids, (
                    path.name,
                    target.geturl(),
                )
