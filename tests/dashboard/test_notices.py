"""What holds a project up, as the dashboard shows it."""

from playwright.sync_api import expect

from tests.projects import write


def test_a_project_that_no_worker_can_take_says_so_once_with_what_to_do(
    page, cluster, client, tmp_path
):
    project = client.submit(write(tmp_path), {"simulation.needs": ["gpu"]}).id
    try:
        page.goto(cluster.link)
        page.locator(f"a[href$='{project}']").click()
        notice = page.locator(".notice", has_text="No worker can take this project")
        expect(notice).to_contain_text("without gpu (simulation.needs)")
        expect(notice).to_contain_text("scenopt worker --has gpu")
    finally:
        client.cancel(project)
