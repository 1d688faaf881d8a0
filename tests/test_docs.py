"""The manual's links lead somewhere, and its settings and first example are the product's."""

import re
from pathlib import Path

import pytest
from scipy import stats

from scenopt_master.settings import MasterSettings
from scenopt_worker.settings import WorkerSettings
from tests.pages import paragraphs_shown, words

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text("utf-8")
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


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\]\((docs/[\w/-]+\.md)", README))
    assert linked == {page.relative_to(ROOT).as_posix() for page in ROOT.glob("docs/**/*.md")}


def test_every_page_that_the_source_names_exists():
    packages = ("shared", "master", "worker", "cli", "benchmarks")
    sources = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", path.read_text())}
    assert named
    assert {name for name in named if not (ROOT / name).exists()} == set()


def test_the_readmes_project_gives_the_answer_shown_and_the_newsvendors_optima(client, tmp_path):
    for text, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", README, re.DOTALL):
        (tmp_path / name).write_text(text)
    project = client.submit(tmp_path).id
    said = " ".join(words(client.wait(project).summary))
    for shown in paragraphs_shown(README)[:2]:
        assert " ".join(words(shown)) in said
    forecasts = (50, 100, 150)
    # A unit costs 1 and sells for 3, so the stock should suffice on two days in three.
    exact = stats.poisson.ppf(2 / 3, forecasts)
    assert "optima are {:.0f}, {:.0f} and {:.0f}".format(*exact) in README
    stocks = [client.decide(project, {"forecast": each}).params["stock"] for each in forecasts]
    assert stocks == pytest.approx(exact, rel=0.06)
