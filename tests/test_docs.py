"""The manual's links lead somewhere, and its settings and first example are the product's."""

import re
from pathlib import Path

from scenopt_master.settings import MasterSettings
from scenopt_worker.settings import WorkerSettings

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/README.md")]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_has_its_file_and_heading():
    broken = []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append((page.name, path, anchor))
    assert broken == []


def test_the_settings_page_lists_exactly_the_settings():
    listed = set(re.findall(r"`SCENOPT_(\w+)`", (ROOT / "docs" / "settings.md").read_text()))
    fields = {*MasterSettings.model_fields, *WorkerSettings.model_fields, "log_level"}
    assert listed == {name.upper() for name in fields}


def test_the_readmes_project_stocks_more_for_more_demand(client, tmp_path):
    for text, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", PAGES[0].read_text(), re.DOTALL):
        (tmp_path / name).write_text(text)
    project = client.submit(tmp_path, {"scenarios.count": 6, "search.budget": 40}).id
    client.wait(project)
    low, high = (client.decide(project, {"demand": d}).params["stock"] for d in (60, 140))
    assert low < 100 < high
