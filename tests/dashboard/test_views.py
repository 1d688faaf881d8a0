"""The answer, and the views that explain it, in Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

from scenopt import Policy
from tests.dashboard.marked_up import COST, LABEL, MARKUP, UNIT, VARIABLE, WAIT
from tests.dashboard.pages import (
    card,
    column,
    download,
    drag,
    go_to,
    open_tab,
    press,
    traces,
    visit,
)
from tests.projects import write

FRONT = """
name = "front"
[simulation]
python = "model:simulate"
[parameters]
x = { type = "float", low = 0, high = 10 }
y = { type = "float", low = 0, high = 1 }
[objective]
combine = "pareto"
goals = [{ minimize = "energy", unit = "kWh" }, { maximize = "flow" }]
[search]
optimizer = "random"
replications = 1
budget = 200
"""
FRONT_BODY = """
x = run.params["x"]
return {"energy": x**2 + run.params["y"] + run.rng.normal(0, 0.1), "flow": max(x - 5, 0)}
"""


@pytest.fixture(scope="module")
def front(cluster, tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("front"), FRONT_BODY, FRONT)
    return cluster.client.wait(cluster.client.submit(folder).id)


def test_the_answer_comes_first_and_then_each_result_by_scenario(page, cluster, marked_up):
    visit(page, cluster, marked_up.id, "any")
    brief, breakdown = marked_up.brief, marked_up.breakdown
    expect(page.get_by_role("heading", level=2).first).to_have_text(brief.headline)
    said = page.locator(".answer").text_content()
    steps = [each.text.replace("`", "") for each in brief.next_steps]
    assert [
        text for text in [*steps, *(s.text for s in brief.statements)] if text not in said
    ] == []
    assert [each.code for each in marked_up.warnings if each.code not in said] == []

    waits = card(page, WAIT)
    assert LABEL in breakdown.rows[0].label
    expect(waits.locator(".ytick")).to_have_text([row.label for row in breakdown.rows])
    expect(card(page, COST).locator(".xtitle")).to_have_text(f"{COST} ({UNIT})")
    figures = [[side.figures[1] for side in (r.policy, r.reference)] for r in breakdown.rows]
    policy, today = zip(*figures, strict=True)
    assert [trace["x"] for trace in traces(waits)] == [
        [each.mean for each in side] for side in (policy, today)
    ]
    shapes = waits.locator(".canvas").evaluate("canvas => canvas.layout.shapes")
    assert [shape["x0"] for shape in shapes if shape["type"] == "line"] == [4]
    page.get_by_label("Show").filter(visible=True).select_option("box plots")
    expect(waits.locator("path.box")).to_have_count(2 * len(policy))
    assert traces(waits)[0]["q3"] == [each.box[3] for each in policy]

    spots = card(page, "Where it does badly")
    expect(spots.get_by_role("button").first).to_contain_text(f"{VARIABLE} above")
    broken = [row for row in breakdown.rows if row.policy.verdicts == ["violated"]]
    marks = next(trace for trace in traces(spots) if trace["name"] == "violated")
    assert marks["x"] == [row.variables[VARIABLE] for row in broken]
    table = page.get_by_role("group", name="Results by scenario")
    press(table, WAIT)
    press(table, f"{WAIT} ↑")
    longest = max(breakdown.rows, key=lambda row: row.policy.figures[1].mean)
    expect(table.locator("td").first).to_contain_text(longest.label)

    open_tab(page, "Policy")
    expect(card(page, "Validation")).to_contain_text(brief.rivals["static"])
    assert page.locator("main :is(img, u, s, em, q)").count() == 0


NUMBER = {"type": "number", "low": 0, "high": 10, "scale": 3}
VARIABLES = [
    {"name": "a", **NUMBER},
    {"name": "b", **NUMBER},
    {"name": "road", "type": "category", "values": ["dry", "ice"], "scale": 0.5},
]
SLANTED = [{"variable": "a", "weight": 1}, {"variable": "b", "weight": -0.7}]
TREE = [
    {"variable": "road", "one_of": ["ice"], "then": 1, "else": 2},
    {"configuration": 0},
    {"sum": SLANTED, "at_most": 2.03, "then": 3, "else": 4},
    {"configuration": 1},
    {"configuration": 2},
]
ROWS = [(1.1, 2, "dry"), (7, 3.3, "ice"), (4.7, 9, "dry"), (9, 1.2, "dry")]
# For each point, the configurations whose areas hold it.
AREAS = """async ([policy, scenarios, pair, points]) => {
  const { regions } = await import("./static/charts/regions.js");
  const { conditionAxes } = await import("./static/charts/axes.js");
  const axes = pair.map((at) => conditionAxes(scenarios, policy.variables)[at]);
  const [xaxis, yaxis] = axes.map((axis) => axis.layout([0, 10]));
  const { traces } = regions({ policy, scenarios }, axes, { xaxis, yaxis });
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  const holds = ({ x, y }, variables) => {
    pen.beginPath();
    const move = (at) => pen[x[at - 1] == null ? "moveTo" : "lineTo"](x[at], y[at]);
    x.forEach((each, at) => each !== null && move(at));
    return pen.isPointInPath(...axes.map((axis) => axis.place({ variables })));
  };
  return points.map((point) => traces.filter((each) => holds(each, point)).map(({ name }) => name));
}"""


@pytest.mark.parametrize("rule", [{"type": "tree", "nodes": TREE}, {"type": "nearest"}])
def test_the_areas_of_the_map_are_where_the_policy_chooses_so(page, cluster, rule):
    conditions = [dict(zip(("a", "b", "road"), row, strict=True)) for row in ROWS]
    table = [{"conditions": each, "configuration": at % 3} for at, each in enumerate(conditions)]
    policy = Policy(
        {
            "format": 1,
            "variables": VARIABLES,
            "configurations": [{"params": {"x": number}} for number in range(3)],
            "rule": rule,
            "table": table,
        }
    )
    nodes = rule.get("nodes", [])
    drawn = {"variables": VARIABLES, "nodes": nodes, "nearest": [] if nodes else table}
    scenarios = [{"variables": each} for each in conditions]
    page.goto(cluster.link)
    # What is on neither axis is held at its median, or its commonest value.
    for pair, points in [
        ((0, 1), [{"a": a, "b": b, "road": "dry"} for a in range(11) for b in range(11)]),
        ((2, 0), [{"a": a, "b": 3.3, "road": r} for a in range(11) for r in ("dry", "ice")]),
    ]:
        found = page.evaluate(AREAS, [drawn, scenarios, pair, points])
        assert found == [[f"region {policy.choose(point)}"] for point in points]


def test_candidates_are_filtered_sorted_and_run_more(page, cluster, client, http, tmp_path):
    settings = {"search.optimizer": "random", "search.replications": 1}
    project = client.wait(client.submit(write(tmp_path), settings).id).id
    visit(page, cluster, project, "candidates")
    table, lines = page.get_by_role("group", name="Candidates"), card(page, "Parallel coordinates")
    expect(table.locator("tbody tr").first).to_contain_text("recommended")
    tried = sorted({run.params["x"] for run in client.runs(project)})

    # The first of two axes is x, and its lower half is dragged over.
    drag(page, lines, (0.2, 0.5), (0.3, 0.99))
    expect(lines.get_by_role("button")).to_contain_text("x ≤ ")
    most = float(lines.get_by_label("At most").input_value())
    assert most == pytest.approx((tried[0] + tried[-1]) / 2, abs=0.1)
    lines.get_by_label("At most").fill("-3")
    press(table, "x")
    low = [x for x in tried if x <= -3]
    assert list(map(float, column(table, "x"))) == pytest.approx(low, abs=0.001)
    assert set(column(table, "Fresh runs")) == {"\N{EN DASH}"}

    for total in (6, 12):
        table.get_by_role("button", name="Run more").first.click()
        page.get_by_label("More replications").fill("6")
        press(page, "Run")
        expect(table.locator("tbody tr").first).to_contain_text(re.compile(rf"to [\d.]+{total}1-"))
        expect(page.locator(".title .badge")).to_have_text("finished")
    costs = [r.results["cost"] for r in client.runs(project) if r.params["x"] == low[0]]
    box, mean = traces(card(page, "Across replications"))
    assert (len(costs), box["upperfence"]) == (13, [max(costs[1:])])
    assert mean["x"] == [pytest.approx(sum(costs[1:]) / 12)]
    assert http.get(f"/v1/projects/{project}/summary/0").json()["landscape"]["changes"] == []


def test_a_point_of_the_front_is_picked_and_no_weighted_sum_is_shown(
    page, cluster, front, tmp_path
):
    visit(page, cluster, front.id, "any")
    [scenario] = front.scenarios
    chart, picked = card(page, "Pareto front"), page.get_by_label("The picked point")
    expect(picked.get_by_role("heading")).to_have_text(
        f"Point {scenario.front_balanced + 1} compromise"
    )
    [drawn] = [trace for trace in traces(chart) if trace.get("customdata")]
    energies = [point.estimates[0] for point in scenario.front]
    assert drawn["error_x"]["array"] == [each.ci95[1] - each.mean for each in energies]
    chart.locator(".trace:has(.errorbar) .point").last.click(force=True)
    expect(picked.get_by_role("heading")).to_have_text(f"Point {len(energies)}")
    saved = download(page, "params.json", tmp_path / "params.json")
    assert json.loads(saved.read_text()) == scenario.front[-1].params

    narrowing = card(page, "Narrow it down")
    narrowing.get_by_label("At most").fill("50")
    expect(narrowing.locator("tbody tr")).to_have_count(sum(each.mean <= 50 for each in energies))

    open_tab(page, "Search")
    page.get_by_label("Goal", exact=True).select_option("flow")
    expect(card(page, "One parameter").locator(".ytitle")).to_have_text("flow")
    assert "weighted" not in page.locator("main").inner_text()
    # Half of the candidates have no flow at all. They share the colour of the worst.
    dots = traces(card(page, "Two parameters"))[1]
    shades = list(zip(dots["text"], dots["marker"]["color"], strict=True))
    zeros = [shade for text, shade in shades if text.startswith("<b>flow 0<")]
    assert len(zeros) > 20
    assert set(zeros) == {"rgba(227,220,107,1)"}
    assert shades[-1][1] == "rgba(51,19,94,1)"


def test_two_projects_stand_side_by_side(page, cluster, http, marked_up, front):
    go_to(page, cluster, f"compare/{marked_up.id}/{marked_up.id}")
    means = [row.policy.figures[1].mean for row in marked_up.breakdown.rows]
    assert [trace["x"] for trace in traces(card(page, WAIT))] == [means, means]
    expect(card(page, "Settings that differ")).to_contain_text("None do.")

    other = page.get_by_label("Project B")
    other.select_option(other.get_by_text(front.id).text_content())
    expect(page.locator(".answer h2")).to_have_text(
        [marked_up.brief.headline, front.brief.headline]
    )
    expect(page.get_by_text("their figures cannot be compared")).to_be_visible()
    settings = page.get_by_role("group", name="Settings that differ")
    expect(settings.get_by_role("row", name="search.budget")).to_have_text("search.budget80200")
    expect(settings.get_by_role("columnheader").nth(1)).to_contain_text(MARKUP)
    expect(card(page, WAIT)).to_have_count(0)

    def choose(content):
        file = {"name": "<b>old.html", "mimeType": "text/html", "buffer": content}
        page.get_by_label("from a report.html").set_input_files(file)

    choose(b"<h1>Something else</h1>")
    expect(page.get_by_text("<b>old.html is not a report")).to_be_visible()
    choose(http.get(f"/v1/projects/{marked_up.id}/report").content)
    expect(page.get_by_text("Project B: from <b>old.html")).to_be_visible()
    assert [trace["x"] for trace in traces(card(page, WAIT))] == [means, means]
    expect(card(page, "Settings that differ")).to_contain_text("None do. A report holds only")
    expect(page.get_by_text("their figures cannot be compared")).to_have_count(0)


def test_the_noise_on_a_plateau_has_one_shade(page, cluster):
    page.goto(cluster.link)
    shades = page.evaluate(
        """async (scores) => {
          const { Shading } = await import("./static/charts/shading.js");
          const shading = new Shading({ maximize: false }, scores);
          return scores.map((score) => shading.colour(score));
        }""",
        [1000.1, 1000.101, 1000.2, *(1002.4 + at / 10_000 for at in range(50))],
    )
    assert (len(set(shades[:4])), len(set(shades[3:]))) == (4, 1)


def test_a_policy_of_one_model_says_that_no_scenario_had_a_search(page, cluster, client, tmp_path):
    rows = [{"need": need} for need in (-3, -1, 1, 3)]
    body = "return {'cost': abs(run.params['x'] - run.scenario['need']), 'version': 2}"
    settings = {
        "scenarios": {"rows": rows, "variables": ["need"]},
        "search": {"total_budget": 80, "deterministic": True},
        "aggregation.validation_budget": 0,
    }
    project = client.wait(client.submit(write(tmp_path, body), settings).id)
    visit(page, cluster, project.id, "search")
    expect(card(page, "Best candidate")).to_contain_text("As the model of all scenarios predicts")
    expect(card(page, "Convergence")).to_contain_text("No search of its own")
    expect(page.locator(".stat", has_text="Optimizer")).to_contain_text("80 runs in all")
    policy = Policy.from_dict(project.policy)
    tried = [(run.scenario, run.params) for run in client.runs(project.id)]
    untried = next(at for at, row in enumerate(rows) if (at, policy.decide(row)) not in tried)
    visit(page, cluster, project.id, f"candidates/{untried}")
    first = page.get_by_role("group", name="Candidates").locator("tbody tr").first
    expect(first).to_contain_text(re.compile("policy's choice.*Run morenot run here"))
