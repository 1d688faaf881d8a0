"""An order, a conditional and an ordered choice, from a command's placeholders to the dashboard."""

import zipfile

import pytest
from playwright.sync_api import expect

from tests.dashboard.pages import applied, card, column, download, open_tab, press, visit
from tests.projects import write

TOML = """
[simulation]
command = [
  "sh", "-c", "echo cost=$(($2 + 2 * $3 + ${1:-9})) | tee log", "sh", "{period:d}", "{order}",
]
keep = ["log"]

[parameters]
order = { type = "permutation", values = [1, 2, 3] }
periodic = { type = "bool" }
period = { type = "choice", values = [4, 1, 2], when = "periodic" }

[objective]
minimize = "cost"

[search]
budget = 40
deterministic = true
history = "earlier.csv"
"""


EARLIER = "order,periodic,period,cost\n1 2 3,false,,14\n3 2 1,true,4,11\n3 2 1,true,7,14\n"


@pytest.fixture
def project(client, tmp_path):
    folder = write(tmp_path / "project", toml=TOML)
    (folder / "earlier.csv").write_text(EARLIER)
    return client.wait(client.submit(folder).id)


def test_they_are_charted_compared_and_fixed(page, cluster, client, errors, project, tmp_path):
    best, project = project.scenarios[0].best, project.id
    assert best.params == {"order": [2, 1, 3], "periodic": True, "period": 1}
    visit(page, cluster, project, "candidates")
    first = page.get_by_role("group", name="Candidates").locator("tbody tr").first
    expect(first).to_contain_text("[2, 1, 3]")
    expect(page.locator(".stat", has_text="Earlier")).to_contain_text("2from earlier.csv, 1 left")
    with zipfile.ZipFile(download(page, "Files", tmp_path / "files.zip")) as kept:
        assert b"cost=5\n" in [kept.read(name) for name in kept.namelist()]
    open_tab(page, "Search")
    page.get_by_label("Across").filter(visible=True).select_option("position(order, 3)")
    expect(page.get_by_label("Highest position(order, 3)")).to_have_value("2")
    chart = card(page, "One parameter")
    chart.get_by_label("Parameter").select_option("period")
    expect(chart.locator(".xtick")).to_have_text(["1", "2", "4"])

    def choose(content):
        file = {"name": "mine.csv", "mimeType": "text/csv", "buffer": content}
        page.get_by_label("From a file").set_input_files(file)
        press(page, "Evaluate")

    open_tab(page, "Experiments")
    page.get_by_label("Candidates").filter(visible=True).fill(
        "typed: order=[1, 3, 2], periodic=false"
    )
    page.get_by_label("Grid").fill("order=[[3, 2, 1]], periodic=[true], period=[2, 4]")
    page.get_by_label("Latin hypercube").fill("1")
    page.get_by_label("Replications").filter(visible=True).fill("1")
    choose(b"name,ordre\nlisted,1 2 3\n")
    expect(card(page, "Evaluate").get_by_role("status")).to_contain_text("'ordre' is not a param")
    assert "422" in errors.pop()
    choose(b"name,order,periodic\nlisted,1 2 3,false\n")
    table = page.get_by_role("group", name="Alternatives", exact=True)
    expect(table.locator("tbody tr")).to_have_count(6)
    costs = dict(zip(column(table, "Name"), column(table, "cost"), strict=True))
    assert costs.pop("point 1")
    assert costs == {
        "recommended": "5",
        "grid 1": "9",
        "grid 2": "11",
        "listed": "14",
        "typed": "16",
    }

    open_tab(page, "Steer")
    expect(page.get_by_text("when periodic", exact=True)).to_be_visible()
    page.get_by_label("Fix order at").fill("[3, 1, 2]")
    applied(page, "Apply to parameters", 2)
    assert client.wait(project).scenarios[0].best.params["order"] == [3, 1, 2]


def test_a_list_of_words_is_typed_as_it_is_shown(page, cluster):
    page.goto(cluster.link)
    read = "async (texts) => texts.map((await import('./static/base/form.js')).parsed)"
    typed = ["[cut, weld 2, 3]", '["a, b"]', "[cut"]
    assert page.evaluate(read, typed) == [["cut", "weld 2", 3], ["a, b"], "[cut"]
