"""Making an external project's runs, and adding experiments to it, in Chromium."""

import csv
import io
import re

import pytest
from playwright.sync_api import expect

from tests.dashboard.marked_up import MARKUP
from tests.dashboard.pages import card, go_to, open_tab, press, traces
from tests.projects import EXTERNAL, write


def test_runs_are_taken_and_told_and_experiments_are_added(page, cluster, client, tmp_path):
    listed = {"candidates": {MARKUP: {"x": 1}, "far": {"x": 4}}, "replications": 2}
    project = client.submit(write(tmp_path / "p", toml=EXTERNAL), {"evaluation": listed}).id
    go_to(page, cluster, f"projects/{project}")
    with page.expect_download() as download:
        press(page, "Take")
    expect(page.get_by_role("group", name="Runs that are out").get_by_role("row")).to_have_count(5)
    rows = csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig")))
    (tmp_path / "t.csv").write_text("id,cost\n" + "".join(f"{r['id']},{r['x']}\n" for r in rows))
    page.get_by_label("Filled-in table").set_input_files(tmp_path / "t.csv")
    press(page, "Send")
    expect(page.get_by_text("Stored 4 runs.")).to_be_visible()

    def make_runs(revision):
        expect(page.locator(".title")).to_contain_text("running")
        while runs := client.ask(project, 100).runs:
            client.tell(project, [{"id": r.id, "results": {"cost": r.params["x"]}} for r in runs])
        assert client.status(project).revision == revision

    open_tab(page, "Experiments")
    standings = page.get_by_role("group", name="Alternatives").get_by_role("row")
    expect(standings.nth(1)).to_contain_text(f"{MARKUP}best")
    page.get_by_label("Candidates").fill("low: x=-2\nx = 0.5")
    press(page, "Evaluate")
    make_runs(1)
    expect(standings).to_have_text(
        [re.compile(t) for t in ("Name", "^lowbest", "^candidate 2.*2.5")]
    )
    assert traces(card(page, "cost"))[0]["x"] == [-2, 0.5]
    assert traces(card(page, "Behind low"))[0]["x"] == [0, 2.5]
    page.get_by_role("spinbutton", name="Runs", exact=True).fill("50")
    press(page, "Analyse")
    make_runs(2)
    drivers = card(page, "What drives cost")
    expect(drivers).to_contain_text("x100.0%")
    assert [bars["x"] for bars in traces(drivers)] == [[pytest.approx(1, abs=0.001)]] * 2

    client.save_report(project, tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(drivers.locator(".point")).to_have_count(2)
    expect(standings).to_have_count(3)
