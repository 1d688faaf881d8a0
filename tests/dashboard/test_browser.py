"""The dashboard, the report and the API's page, as a user meets them in Chromium."""

import re
from collections import Counter

import pytest
from playwright.sync_api import expect

from scenopt import Policy
from tests.dashboard.marked_up import LABEL, MARKUP, PARAMETER, VARIABLE
from tests.dashboard.pages import applied, card, download, drag, embedded, open_tab, press, visit
from tests.projects import write, zipped

# It runs, a few runs at a time, until the test gives it a budget that it can reach.
ENDLESS = """
scenarios.count=2
search.budget=1000000
search.optimizer=random
search.replications=1
search.width=8
search.transfer=false
aggregation.method=kmeans
aggregation.budget=100
aggregation.validation_budget=0
"""
PUMP = """
name = "pump"
[simulation]
python = "model:simulate"
[parameters]
speed = { type = "float", low = 0, high = 10 }
gain = { type = "float", low = 1e-4, high = 1, log = true }
mode = { type = "choice", values = ["eco", "normal", "boost"] }
trim = { type = "int", low = 0, high = 10, size = 2 }
[objective]
combine = "pareto"
goals = [{ minimize = "energy" }, { maximize = "flow" }]
[search]
optimizer = "random"
replications = 1
budget = 40
"""
PUMP_BODY = 'return {"energy": run.params["speed"] ** 2, "flow": run.params["speed"]}'

# Charts that were not drawn again for the sheet, and tables that it would cut off.
ON_PAPER = """() => {
  const width = (each) => each.getBoundingClientRect().width;
  const all = (selector) => [...document.querySelectorAll(selector)].filter(width);
  const drawn = (each) => width(each.querySelector("svg"));
  const misfits = [
    ...all(".canvas").filter((each) => Math.abs(drawn(each) - width(each)) > 2),
    ...all(".scroll").filter((each) => each.scrollWidth > each.clientWidth + 2),
  ];
  const paper = getComputedStyle(document.body).backgroundColor;
  return { paper, misfits: misfits.map((each) => each.ariaLabel) };
}"""


def bounds_in(chart, name):
    return [
        float(chart.get_by_label(f"{end} {name}").input_value()) for end in ("Lowest", "Highest")
    ]


@pytest.mark.usefixtures("no_stragglers")
def test_an_example_is_submitted_watched_narrowed_and_its_policy_downloaded(
    page, cluster, client, tmp_path
):
    page.goto(cluster.link)
    press(page, "New project")
    assert cluster.token not in page.url
    page.get_by_role("radio", name="inventory").check()
    page.get_by_label("Settings").fill(ENDLESS)
    press(page, "Submit")

    runs = page.locator(".stat", has_text="of at most").locator("strong")
    expect(runs).to_have_text(re.compile(r"[\d,]{3}"))
    press(page, "Pause")
    expect(page.locator(".title .badge")).to_have_text("paused")
    project = page.url.rpartition("/")[2]

    chart = card(page, "One parameter")
    chart.get_by_label("Parameter").select_option("reorder_quantity")
    drag(page, chart, (0.3, 0.5), (0.6, 0.5))
    expect(chart.get_by_label("Highest reorder_quantity")).not_to_have_value("400")
    low, high = bounds_in(chart, "reorder_quantity")
    assert (low, high) == pytest.approx((113, 244), abs=3)
    applied(chart, "Apply bounds", 1)

    open_tab(page, "Steer")
    spent = Counter(run.scenario for run in client.runs(project))
    page.get_by_label("Runs a scenario").fill(str(max(spent.values()) * 4 // 3 + 100))
    applied(page, "Apply budget", 2)
    press(page, "Resume")
    expect(page.locator(".title .badge")).to_have_text("finished")
    expect(page.locator(".stat strong").first).to_have_text(f"{client.status(project).runs:,}")

    baseline = client.spec(project)["baseline"]["params"]
    later = client.runs(project, after=client.changes(project)[0].after_run)
    tried = {run.params["reorder_quantity"] for run in later if run.params != baseline}
    assert len(tried) > 5
    assert low <= min(tried) <= max(tried) <= high

    open_tab(page, "Policy")
    saved = Policy.load(download(page, "policy.json", tmp_path / "policy.json"))
    assert saved == client.policy(project)
    assert all(low <= each["reorder_quantity"] <= high for each in saved.configurations)


@pytest.mark.usefixtures("no_stragglers")
def test_every_kind_of_change_can_be_made_from_the_page(page, cluster, client, errors, tmp_path):
    project = client.wait(client.submit(write(tmp_path, PUMP_BODY, PUMP)).id).id
    visit(page, cluster, project, "search")
    chart = card(page, "Two parameters")
    chart.get_by_label("Across").select_option("mode")
    chart.get_by_label("Up").select_option("gain")
    # The axis of gain has a margin of 5% at each end, so these are 0.1 and 0.001.
    drag(page, chart, (0.05, 0.3 / 1.1), (0.6, 0.8 / 1.1))
    expect(chart.get_by_role("checkbox", name="boost")).not_to_be_checked()
    gain = bounds_in(chart, "gain")
    assert gain == pytest.approx([0.001, 0.1], rel=0.1)
    applied(chart, "Apply bounds", 1)
    chart = card(page, "One parameter")
    chart.get_by_label("Parameter").select_option("trim[1]")
    chart.get_by_label("Highest trim[1]").fill("6")
    applied(chart, "Apply bounds", 2)

    open_tab(page, "Steer")
    table = card(page, "Parameters")
    table.get_by_label("Lowest speed").fill("30")
    press(table, "Apply to parameters")
    expect(table.get_by_role("status")).to_contain_text("low (30) is above high (10)")
    assert "422" in errors.pop()
    table.get_by_label("Lowest speed").fill("-5")
    table.get_by_label("Fix mode at").select_option("eco")
    applied(table, "Apply to parameters", 3)
    page.get_by_label("New constraint").fill("flow >= 1")
    applied(page, "Add constraint", 4)
    page.get_by_label("Method").select_option("genetic")
    page.get_by_label("population").fill("6")
    applied(page, "Apply optimizer", 5)
    for name, text in {"speed": "-2.5", "gain": "0.01", "trim": "[1, 2]"}.items():
        card(page, "Suggest a candidate").get_by_label(name).fill(text)
    applied(page, "Suggest", 6)
    page.get_by_label("How many more").fill("1")
    applied(page, "Add scenarios", 7)
    expect(card(page, "Changes").locator("tbody tr")).to_have_count(7)

    spec = client.spec(project)
    parameters, search = spec["parameters"], spec["search"]
    assert [parameters["gain"]["low"], parameters["gain"]["high"]] == gain
    assert (parameters["speed"]["low"], parameters["mode"]["values"]) == (-5, ["eco"])
    assert client.changes(project)[0].change["parameters"]["mode"] == {"values": ["eco", "normal"]}
    assert spec["objective"]["constraints"] == ["trim[1] <= 6", "flow >= 1"]
    assert (search["optimizer"], search["options"]) == ("genetic", {"population": 6})
    assert search["start"] == [{"speed": -2.5, "gain": 0.01, "mode": "eco", "trim": [1, 2]}]
    assert spec["scenarios"]["count"] == 2

    open_tab(page, "Scenarios")
    press(page, "scenario 1")
    expect(page.get_by_role("spinbutton", name="Scenario")).to_have_value("1")


def test_signing_in_uploading_cancelling_and_deleting_need_no_mouse(page, cluster, client, errors):
    def hit(name):
        page.get_by_role("button", name=name, exact=True).press("Enter")

    page.goto(f"{cluster.url}/#token=stale")
    expect(page.get_by_text("not this master's token")).to_be_visible()
    expect(page.get_by_label("Token")).to_be_focused()
    page.keyboard.insert_text(cluster.token)
    page.keyboard.press("Enter")
    hit("New project")

    def upload(content):
        file = {"name": "mine.zip", "mimeType": "application/zip", "buffer": content}
        page.get_by_label("Zip file", exact=True).set_input_files(file)
        hit("Submit")

    upload(b"not a zip")
    expect(page.get_by_role("dialog").get_by_role("status")).to_contain_text("zip")
    assert {re.search(r"\d{3}", line)[0] for line in errors} == {"401", "422"}
    errors.clear()
    upload(zipped("time.sleep(600)"))
    expect(page.get_by_text("No result yet")).to_be_visible()
    project = page.url.rpartition("/")[2]

    hit("Cancel")
    expect(page.get_by_role("button", name="Keep it")).to_be_focused()
    hit("Cancel the project")
    expect(page.locator(".title .badge")).to_have_text("cancelled")
    hit("Delete")
    hit("Delete the project")
    expect(page.get_by_role("heading", name="Projects")).to_be_visible()
    assert project not in [each.id for each in client.projects()]
    assert page.context.cookies() == []
    hit("Sign out")
    assert page.evaluate("sessionStorage.length") == 0


def hold(page, pattern, method="GET"):
    """A function that waits for the first such request, which is held back until it is let go."""
    held = []

    def intercept(route):
        if held or route.request.method != method:
            route.fallback()
        else:
            held.append(route)

    def arrived():
        while not held:
            page.wait_for_timeout(10)
        return held[0]

    page.route(pattern, intercept)
    return arrived


def catch_up(page):
    """Let every timer fire, and every request that the page then makes be answered."""
    page.clock.run_for(30_000)
    page.evaluate("fetch('healthz').then(() => fetch('healthz')).then(() => null)")


@pytest.fixture
def doomed(false_clock, client, tmp_path):
    """A project that nothing is being done for."""
    project = client.submit(write(tmp_path, "time.sleep(600)")).id
    client.cancel(project)
    return project


def test_a_click_is_not_lost_when_the_page_moves_under_it(page, cluster, client, doomed):
    visit(page, cluster, doomed, "failures")
    steer = page.get_by_role("link", name="Steer")
    before = steer.bounding_box()
    steer.hover(position={"x": 10, "y": before["height"] - 4})
    page.mouse.down()
    # The answer folds, and a progress bar appears.
    client.resume(doomed)
    try:
        catch_up(page)
        catch_up(page)
        page.mouse.up()
        assert page.evaluate("location.hash").endswith("/steer")
        expect(page.get_by_label("Lowest x")).to_be_visible()
        assert steer.bounding_box()["y"] < before["y"] - 4
    finally:
        client.cancel(doomed)


def test_deleting_waits_for_what_the_page_has_asked(page, cluster, client, doomed):
    asked = hold(page, f"**/{doomed}/summary/0")
    visit(page, cluster, doomed, "search")
    slow = asked()
    press(page, "Delete")
    press(page, "Delete the project")
    catch_up(page)
    slow.fulfill(response=(answer := slow.fetch()))
    assert answer.status == 200
    expect(page.get_by_role("heading", name="Projects")).to_be_visible()
    assert doomed not in [each.id for each in client.projects()]


def test_the_page_asks_nothing_about_a_project_that_it_is_deleting(page, cluster, doomed, errors):
    asked = hold(page, f"**/v1/projects/{doomed}", "DELETE")
    visit(page, cluster, doomed, "search")
    press(page, "Delete")
    press(page, "Delete the project")
    slow = asked()
    answer = slow.fetch()
    catch_up(page)
    slow.fulfill(response=answer)
    expect(page.get_by_role("heading", name="Projects")).to_be_visible()
    catch_up(page)
    assert errors == []


def test_the_page_stays_live_when_deleting_is_refused(page, cluster, client, doomed, errors):
    asked = hold(page, f"**/v1/projects/{doomed}", "DELETE")
    visit(page, cluster, doomed, "search")
    press(page, "Delete")
    press(page, "Delete the project")
    asked().fulfill(status=507, json={"detail": "the disk is full"})
    expect(page.get_by_text("the disk is full")).to_be_visible()
    client.delete(doomed)
    expect(page.get_by_text("There is no such project")).to_be_visible()
    assert {re.search(r"\d{3}", line)[0] for line in errors} == {"507", "404"}
    errors.clear()


def assert_names_are_text(page):
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    scenario_map, classes = card(page, "Scenario map"), card(page, "Solution classes")
    expect(scenario_map.locator(".xtitle")).to_have_text(VARIABLE)
    expect(scenario_map.locator(".point")).to_have_count(6)
    expect(classes.locator(".ytitle")).to_have_text(PARAMETER)
    expect(classes.locator(".ytick")).to_have_text(["<br>", "<a href=x>b</a>"])
    scenario_map.locator(".point").first.hover(force=True)
    expect(scenario_map.locator(".hovertext")).to_contain_text(f"{VARIABLE} = ")
    expect(card(page, "Validation").locator(".annotation").last).to_contain_text(MARKUP[:30])
    expect(page.locator(".answer")).to_contain_text(f"ValueError: {MARKUP}")
    assert page.locator("main img, main a[href=x], main svg a").count() == 0


def test_the_policy_and_the_logs_are_shown_as_text(page, cluster, client, marked_up):
    visit(page, cluster, marked_up.id, "policy")
    assert_names_are_text(page)
    expect(card(page, "Rules")).to_contain_text(f"if {VARIABLE} ")
    trial = card(page, "Try it")
    trial.get_by_label(VARIABLE).fill("99")
    press(trial, "Decide")
    choice = client.decide(marked_up.id, {VARIABLE: 99})
    expect(trial.get_by_role("status")).to_contain_text(f"Configuration {choice.configuration}")
    expect(trial.get_by_role("status")).to_contain_text("beyond what was studied")

    open_tab(page, "Failures")
    expect(page.locator("pre.log:visible").last).to_have_text(MARKUP)
    failed = next(run for run in client.runs(marked_up.id) if run.error)
    expect(page.locator(".run code").first).to_have_text(
        f"scenopt replay {marked_up.id} {failed.number}"
    )
    open_tab(page, "Scenarios")
    press(page, f"{LABEL} 4")
    expect(page.get_by_role("combobox", name="Scenario")).to_have_value(f"{LABEL} 4")


@pytest.mark.usefixtures("own_window")
def test_the_report_needs_no_network_and_fits_a_narrow_dark_window_and_white_paper(
    page, client, marked_up, tmp_path
):
    client.save_report(marked_up.id, report := tmp_path / "report.html")
    page.context.set_offline(True)
    page.set_viewport_size({"width": 380, "height": 800})
    page.emulate_media(color_scheme="dark")
    page.goto(report.as_uri())
    assert_names_are_text(page)
    assert page.title().startswith(MARKUP)
    expect(card(page, "Convergence").locator(".point").first).to_be_attached()
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 18, 24)")
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    saved = download(page, "policy.json", tmp_path / "policy.json")
    assert Policy.load(saved) == client.policy(marked_up.id)

    assert page.locator("main h2").first.text_content() == marked_up.brief.headline
    page.evaluate(f"addEventListener('beforeprint', () => (window.printed = ({ON_PAPER})()))")
    assert page.pdf(page_ranges="1").startswith(b"%PDF")
    assert page.evaluate("printed") == {"paper": "rgb(255, 255, 255)", "misfits": []}
    expect(page.locator("body")).to_have_css("background-color", "rgb(14, 18, 24)")


@pytest.mark.usefixtures("own_window")
def test_the_api_page_comes_from_the_master_and_is_signed_in(page, cluster):
    page.goto(cluster.link)
    page.get_by_role("link", name="API").click()
    # Finding by role or text is slow on so long a page.
    page.locator("[data-path='/v1/workers'] a").click()
    page.locator(".try-out__btn").click()
    with page.expect_response("**/v1/workers") as answer:
        page.locator("button.execute").click()
    assert answer.value.status == 200


def test_the_fit_is_plotted(page, cluster, client, http, tmp_path):
    body = "return {'level': [run.params['x'] * t for t in range(4)], '<b>q': [1, 2]}"
    project = write(tmp_path, body)
    (project / "m.csv").write_text("day,level\n<i>Mon,0\nTue,2\nWed,\nThu,6\n")
    settings = {
        "observed": {"table": "m.csv", "time": "day"},
        "objective.minimize": "rmse(level, observed.level)",
        "simulation.series": ["<b>q"],
        "parameters.x.type": "int",
        "search": {"optimizer": "grid", "deterministic": True},
    }
    project = client.wait(client.submit(project, settings).id).id
    reported = embedded(http.get(f"/v1/projects/{project}/report").text)["scenarios"]
    assert reported == [http.get(f"/v1/projects/{project}/summary/0").json()]
    visit(page, cluster, project, "search")
    fit = card(page, "Fit of level")
    expect(fit).to_contain_text("x = 2. RMSE 0, MAE 0, NSE 1")
    expect(fit.locator(".point")).to_have_count(3)
    expect(fit.locator(".xtick").first).to_have_text("<i>Mon")
    expect(card(page, "Course of <b>q").locator(".js-line")).to_have_count(1)
