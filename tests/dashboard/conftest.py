"""A real Chromium whose pages may log no error and reach no other host, and a project to show."""

from functools import cache

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.chromium import HOW_TO_GET, launch
from tests.dashboard.marked_up import BODY, TOML
from tests.projects import write

PATIENCE_MS = 90_000
SIGN_OUT = "import('./static/base/session.js').then((session) => session.signOut())"


# Not for the session: Playwright keeps an event loop running, and others' tests start their own.
@pytest.fixture(scope="package")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        if (chromium := launch(playwright)) is None:
            pytest.skip(HOW_TO_GET)
        yield chromium
        chromium.close()


class Window:
    """A page, with what it has requested and the errors that it has logged."""

    def __init__(self, browser, *, clocked):
        size = {"width": 1300, "height": 900}
        context = browser.new_context(viewport=size, reduced_motion="reduce")
        context.set_default_timeout(PATIENCE_MS)
        self.requested, self.errors = [], []
        context.on("request", lambda request: self.requested.append(request.url))
        context.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        context.on("weberror", lambda thrown: self.errors.append(str(thrown.error)))
        self.page = context.new_page()
        if clocked:
            self.page.clock.install()


@pytest.fixture(scope="package")
def _shared_windows(browser):
    """Loading the scripts and the chart library takes longer than most tests."""
    return cache(lambda *, clocked: Window(browser, clocked=clocked))


@pytest.fixture
def _window(request, browser, cluster, _shared_windows):
    own, clocked = (name in request.fixturenames for name in ("own_window", "false_clock"))
    window = Window(browser, clocked=clocked) if own else _shared_windows(clocked=clocked)
    window.requested.clear()
    window.errors.clear()
    yield window
    if own:
        window.page.context.close()
    elif window.page.url.startswith(cluster.url):
        # Signed out, it asks for nothing until the next test.
        window.page.evaluate(SIGN_OUT)
        window.page.unroute_all()
    assert window.errors == []
    ours = (f"{cluster.url}/", f"blob:{cluster.url}/", "file:", "data:")
    assert [u for u in window.requested if not u.startswith(ours) or cluster.token in u] == []


@pytest.fixture
def own_window():
    """For a test that changes the browser's size, theme or network, or leaves the dashboard."""


@pytest.fixture
def false_clock():
    """For a test that moves the page's clock."""


@pytest.fixture
def page(_window):
    return _window.page


@pytest.fixture
def errors(_window):
    """What the page has logged. A test that provokes an error takes it out."""
    return _window.errors


@pytest.fixture
def no_stragglers(client):
    """A project that is left running would starve the tests that follow."""
    before = {project.id for project in client.projects()}
    yield
    for project in client.projects():
        if project.id not in before and not project.ended_at:
            client.cancel(project.id)


@pytest.fixture(scope="session")
def http(cluster):
    headers = {"Authorization": f"Bearer {cluster.token}"}
    with httpx.Client(base_url=cluster.url, headers=headers, timeout=60) as session:
        yield session


@pytest.fixture(scope="session")
def marked_up(cluster, tmp_path_factory):
    """The result of a finished project in which every name and log looks like HTML."""
    folder = write(tmp_path_factory.mktemp("marked-up"), BODY, TOML)
    return cluster.client.wait(cluster.client.submit(folder).id)
