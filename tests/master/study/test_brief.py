"""The summary and the breakdown, on problems whose answers are known."""

import asyncio
import json
import shlex
from html.parser import HTMLParser

import numpy as np
import pytest

from scenopt import ProjectError
from scenopt.results import Findings, Result
from scenopt.results.figures import estimate_text
from scenopt.spec.experiments import Evaluation
from scenopt_master.projects.follow_ups import follow_up
from scenopt_master.store.projects import RevisionRecord
from scenopt_master.study import study
from scenopt_master.study.breakdown.boxes import box_around
from scenopt_master.study.brief import result_of
from scenopt_master.study.limits import Limit
from scenopt_master.study.wording import share
from tests.master.store.test_released import RELEASED

ONE = {"scenarios": {}, "search.budget": 90}
TODAY = {"baseline": {"name": "today", "params": {"x": 9}}}
STAFF = {"minimize": "100 * x", "name": "staff cost", "unit": "EUR", "constraints": ["wait <= 20"]}
DAYS = [
    {"day": f"{kind}-{trauma}", "load": load, "trauma": trauma}
    for kind, load in (("quiet", 0.5), ("normal", 1.0), ("surge", 1.5))
    for trauma in (0.1, 0.3)
]


def ward(run):
    """Five meet the limit on a normal day, and no number does in a surge with much trauma."""
    load, trauma = run.scenario.get("load", 1.0), run.scenario.get("trauma", 0.1)
    wait = 38 if load > 1.2 and trauma > 0.2 else 90 * load / max(run.params["x"], 0.5)
    return {"wait": wait + run.rng.normal(0, 0.3), "served": 100 * load}


def said(result, topic):
    return " ".join(each.text for each in result.brief.statements if each.topic == topic)


@pytest.fixture(scope="module")
def policy(bands):
    scenarios = {"rows": DAYS, "variables": ["load", "trauma"], "label": "day"}
    return bands.study({"scenarios": scenarios, "objective": STAFF, **TODAY}, ward)


def test_one_setting_is_told_in_the_users_units_beside_today(bands):
    result = bands.study(ONE | TODAY | {"objective": STAFF}, ward).result
    assert result.summary.startswith(
        "Use the recommended setting: it lowers staff cost by 400 EUR (44%) against today, "
        "and meets the limit.\nDo: Set x = 5 (today 9)."
    )
    assert result.brief.tone == "good" and "100 * x" not in result.summary
    wait = result.breakdown.quantities[1]
    assert (wait.name, wait.high) == ("wait", 20)
    assert (wait.policy.mean, wait.reference.mean) == pytest.approx((18, 10), abs=0.4)
    least, _, median, _, greatest = result.breakdown.rows[0].policy.figures[1].box
    assert 16 < least < median < greatest < 20


@pytest.mark.parametrize(
    ("objective", "headline", "tone", "verb"),
    [
        (STAFF | {"constraints": ["wait <= 1"]}, "Nothing was found that meets", "bad", None),
        (STAFF | {"constraints": ["fine >= 0.99"]}, "not yet shown to meet", "doubt", "evaluate"),
        ({"maximize": "-abs(wait - 10)"}, "Keep today", "plain", "open"),
        # No seed changes a pass to a failure, and that is warned of.
        ({"maximize": "abs(wait - 45) < 5"}, "today. Read the warnings first", "doubt", "open"),
    ],
)
def test_the_headline_claims_no_more_than_the_runs_show(bands, objective, headline, tone, verb):
    def simulate(run):
        return ward(run) | {"fine": float(run.params["x"] >= 5)}

    brief = bands.study(ONE | TODAY | {"objective": objective}, simulate).result.brief
    assert headline in brief.headline and brief.tone == tone
    assert verb is None or brief.next_steps[0].command.split()[1] == verb


def test_an_answer_on_a_bound_is_first_told_to_widen_it(bands):
    result = bands.study(ONE | {"objective": {"minimize": "wait"}}, ward).result
    first = result.brief.next_steps[0]
    assert "upper bound" in said(result, "Warning") and "steer --bounds" in first.text
    assert first.command.split()[1] == "extend"


def test_a_front_without_weights_is_never_headed_by_their_sum(bands):
    goals = [{"minimize": "100 * x", "name": "cost"}, {"minimize": "wait", "unit": "min"}]
    result = bands.study(ONE | TODAY | {"objective": {"goals": goals, "combine": "pareto"}}, ward)
    assert "settings that trade off cost and wait" in result.result.brief.headline
    front = [point.params for point in result.result.scenarios[0].front]
    assert f"It is point {front.index({'x': 9}) + 1} of" in said(result.result, "Today")
    assert "weighted" not in result.result._repr_html_() and not result.warned
    later, compromise = evaluated(result, 3), result.result.scenarios[0].front_balanced
    assert [each.name for each in later.evaluation.alternatives] == [
        f"point {compromise + 1}",
        "today",
    ]


def test_a_broken_limit_is_named_with_its_scenario_its_size_and_its_conditions(policy):
    result = policy.result
    assert result.brief.tone == "bad" and "on wait in surge-0.3" in result.brief.headline
    assert "wait (at most 20) is broken in surge-0.3, at 3" in said(result, "Limit")
    spot = result.breakdown.weak_spots[0]
    assert (spot.kind, spot.scenarios, spot.against, spot.clear) == ("breaks", [5], 20, True)
    assert sorted(spot.conditions.split(" with ")) == ["load above 1.2", "trauma above 0.2"]
    assert spot.value == pytest.approx(38, abs=0.5) and spot.text in result.summary
    today = [row.reference.figures[1].mean for row in result.breakdown.rows]
    assert today == pytest.approx([5, 5, 10, 10, 15, 38], abs=0.6)
    assert result.brief.rivals.keys() == {each.name for each in result.validation.contenders}


def test_a_limit_is_claimed_only_for_the_drawn_scenarios_that_were_tried(bands):
    loose = {"scenarios.count": 3, "objective": STAFF | {"constraints": ["load <= 5"]}}
    result = bands.study(loose | {"aggregation.method": "kmeans"}).result
    count = result.validation.scenarios
    assert f"meets the limit in the {count} scenarios tried" in result.brief.headline
    assert f"may still break in up to {share(1 - 0.05 ** (1 / count))}" in result.summary


def evaluated(studied, replications):
    revision = RevisionRecord(0, 0, {}, studied.lab.spec.document(), 0.0)
    spec, _ = follow_up([revision], studied.findings, Evaluation(replications=replications))
    findings = asyncio.run(study(spec, studied.lab, studied.findings))
    stored = Findings.model_validate_json(findings.model_dump_json())
    return result_of(spec, stored, "", "finished", 1)


def test_a_later_evaluation_takes_over_and_still_names_the_scenario(policy):
    result = evaluated(policy, 40)
    assert result.breakdown.rows[0].policy.figures[1].replications == 40
    assert "is broken in surge-0.3" in said(result, "Limit")


def test_the_tables_of_one_setting_follow_its_answer_to_the_evaluation_with_more_runs(bands):
    offer = {"baseline": {"name": "the offer", "params": {"x": 9}}}
    studied = bands.study(ONE | offer | {"objective": STAFF}, ward)
    result = evaluated(studied, 200)
    wait = result.breakdown.quantities[1]
    assert (wait.policy.replications, wait.reference.mean) == (200, pytest.approx(10, abs=0.1))
    assert f"is met, at {estimate_text(wait.policy)}." in said(result, "Limit")
    assert said(result, "Do") == "Set x = 5 (instead of 9)."
    assert evaluated(studied, 2).breakdown == studied.result.breakdown


def test_an_experiment_says_what_it_found(bands):
    candidates = {"candidates": {"lean": {"x": 3}, "safe": {"x": 6}}, "replications": 8}
    compared = bands.study(ONE | TODAY | {"objective": STAFF, "evaluation": candidates}, ward)
    assert "safe is the best that is not shown to break a limit" in compared.result.brief.headline
    assert "better by 300 EUR" in said(compared.result, "Gain")


@pytest.mark.parametrize("status", ["running", "paused", "cancelled", "failed"])
def test_an_unfinished_project_recommends_nothing_and_its_name_stays_one_word(bands, status):
    name = "it's; rm -rf $HOME"
    spec, error = bands.spec({"name": name}), "a run failed:\n  line 3\nKeyError: 'x'"
    result = result_of(spec, Findings(scenarios=[]), "id", status, 7, error)
    assert status in result.brief.headline and not said(result, "Do")
    assert ("KeyError: 'x'" in result.summary) == (status == "failed")
    assert shlex.split(result.brief.next_steps[0].command)[2:] == [name]


def test_a_result_of_release_0_1_0_is_not_passed_off_as_the_policys_own(bands):
    old = Result.model_validate(json.loads((RELEASED / "0.1.0-result.json").read_text()))
    findings = Findings.model_validate(old.model_dump())
    findings.validation.scope = "held_out"
    result = result_of(bands.spec(), findings, old.id, old.status, old.runs)
    assert "and not of this one" in said(result, "How sure") and result.brief.tone != "good"
    assert str(old) == repr(old) and "Policy" in old._repr_html_()


def test_a_notebook_shows_the_users_text_as_text(bands):
    mark = "<img src=x onerror=alert(1)>"
    named = {"name": mark, "objective": STAFF | {"name": mark, "unit": mark}, "baseline.name": mark}
    result, tags, text = bands.study(ONE | TODAY | named, ward).result, set(), []
    parser = HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.add(tag), text.append
    parser.feed(result._repr_html_())
    assert "img" not in tags and result.brief.headline in text
    assert str(result) == result.summary and len(repr(result)) < 300


def test_conditions_are_found_where_they_exist_and_seldom_in_noise():
    rng = np.random.default_rng(1)
    points = rng.random((80, 4))
    rows = [dict(zip("abcd", point.tolist(), strict=True)) for point in points]
    marked = (points[:, 0] > 0.6) & (points[:, 2] <= 0.5)
    box = box_around(rows, marked, sampled=True)
    assert {each.variable for each in box.bounds} == {"a", "c"}
    assert (box.inside != marked).sum() <= 3
    assert (
        sum(bool(box_around(rows, rng.permutation(marked), sampled=True)) for _ in range(60)) <= 4
    )


@pytest.mark.parametrize(
    ("text", "name", "low", "high"),
    [
        ("`a <= b` <= 2e1", "a <= b", None, 20),
        ("0.9 <= served / asked", "served / asked", 0.9, None),
        ("5 >= x > -1", "x", -1, 5),
        ("(a <= 1 and b > 2) >= 0.9", "(a <= 1 and b > 2)", 0.9, None),
        ("(a) <= 1 and (b) >= 2", "excess over (a) <= 1 and (b) >= 2", None, 0),
        ("a <= 1 or b <= 2", "excess over a <= 1 or b <= 2", None, 0),
        ("wait <= 2 * limit", "excess over wait <= 2 * limit", None, 0),
    ],
)
def test_a_constraint_is_read_as_bounds_only_where_it_is(text, name, low, high):
    limit = Limit.of(text)
    assert (limit.name, limit.low, limit.high) == (name, low, high)


def test_labels_are_distinct_and_a_missing_column_is_named(bands):
    rows = [{"day": "mon"}, {"day": "mon"}, {"day": 3}]
    labels = bands.spec({"scenarios": {"rows": rows, "label": "day"}}).scenarios.labels
    assert labels == ["mon (scenario 0)", "mon (scenario 1)", "day 3"]
    with pytest.raises(ProjectError, match="no column 'days'; did you mean 'day'"):
        bands.spec({"scenarios": {"rows": rows, "label": "days"}})
