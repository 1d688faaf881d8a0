"""A permutation and a conditional parameter, from a command's placeholders to the dashboard."""

from playwright.sync_api import expect

from tests.dashboard.pages import applied, open_tab, visit
from tests.projects import write

TOML = """
[simulation]
command = ["sh", "-c", "echo cost=$(($2 + 2 * $3 + ${1:-9}))", "sh", "{period:d}", "{order}"]

[parameters]
order = { type = "permutation", values = [1, 2, 3] }
periodic = { type = "bool" }
period = { type = "choice", values = [4, 1, 2], when = "periodic" }

[objective]
minimize = "cost"

[search]
budget = 40
deterministic = true
"""


def test_an_order_is_charted_and_fixed(page, cluster, client, tmp_path):
    project = client.submit(write(tmp_path, toml=TOML)).id
    best = client.wait(project).scenarios[0].best
    assert best.params == {"order": [2, 1, 3], "periodic": True, "period": 1}
    visit(page, cluster, project, "candidates")
    first = page.get_by_role("group", name="Candidates").locator("tbody tr").first
    expect(first).to_contain_text("[2, 1, 3]")
    open_tab(page, "Search")
    page.get_by_label("Across").filter(visible=True).select_option("position(order, 3)")
    expect(page.get_by_label("Highest position(order, 3)")).to_have_value("2")

    open_tab(page, "Steer")
    expect(page.get_by_text("when periodic", exact=True)).to_be_visible()
    page.get_by_label("Fix order at").fill("[3, 1, 2]")
    applied(page, "Apply to parameters", 1)
    assert client.wait(project).scenarios[0].best.params["order"] == [3, 1, 2]
