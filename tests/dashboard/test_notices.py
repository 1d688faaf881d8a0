"""What holds a project up, as the dashboard shows it."""

from playwright.sync_api import expect

from tests.dashboard.pages import applied, open_tab
from tests.projects import write


def test_a_project_that_no_worker_can_take_says_so_and_can_be_steered(
    page, cluster, client, tmp_path
):
    project = client.submit(write(tmp_path), {"simulation.needs": ["gpu"]}).id
    try:
        page.goto(cluster.link)
        page.locator(f"a[href$='{project}']").click()
        notice = page.locator(".notice", has_text="No worker can take this project")
        expect(notice).to_contain_text("without gpu (simulation.needs)")
        expect(notice).to_contain_text("scenopt worker --has gpu")

        open_tab(page, "Steer")
        page.get_by_label("Timeout").fill("1.5")
        applied(page, "Apply to runs", 1)
        page.get_by_label("Take results").select_option("Asynchronously")
        applied(page, "Apply pace", 2)
        spec = client.spec(project)
        assert (spec["simulation"]["timeout"], spec["search"]["asynchronous"]) == (1.5, True)
    finally:
        client.cancel(project)
