"""What a user does on a page."""

import json
import re

from playwright.sync_api import expect


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def open_tab(page, name):
    page.get_by_role("navigation", name="Views").get_by_role("link", name=name).click()


def card(page, title):
    return page.locator("section.card", has=page.get_by_role("heading", name=title, exact=True))


def go_to(page, cluster, path):
    page.goto(cluster.link)
    page.wait_for_url(f"{cluster.url}/")
    page.goto(f"{cluster.url}/#/{path}")


def visit(page, cluster, project, tab):
    go_to(page, cluster, f"projects/{project}/{tab}")


def drag(page, chart, start, end):
    """From one point to another, each given as shares of the plot's width and height."""
    area = chart.locator(".nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    start, end = (
        (box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in (start, end)
    )
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def applied(scope, label, number):
    press(scope, label)
    expect(scope.get_by_text(f"Applied as change {number}.")).to_be_visible()


def download(page, label, path):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    started.value.save_as(path)
    return path


def traces(chart):
    """The data that a chart has drawn."""
    expect(chart.locator(".nsewdrag")).to_be_attached()
    return chart.locator(".canvas").evaluate("canvas => canvas.data")


def column(table, heading):
    """The text of a column's cells."""
    headings = [each.rstrip(" ↑↓") for each in table.locator("th").all_text_contents()]
    return table.locator(f"td:nth-child({headings.index(heading) + 1})").all_text_contents()


def embedded(report):
    """The data in a report's text."""
    return json.loads(re.search('type="application/json">(.*?)</script>', report)[1])
