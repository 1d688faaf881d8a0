from collections import Counter

import numpy as np
import pytest

from scenopt import ProjectError
from scenopt_master.statistics.carryover import Design, assess_carryover

DESIGN = Design({"a": [0, 1], "b": ["x", "y"]}, repeats=8)
A = np.array([[-1.0], [-1], [1], [1]])
B = np.array([[-1.0], [1], [-1], [1]])


def assess(cheap, costly, seed=1):
    noise = np.random.default_rng(seed).normal(size=(2, 4, 8))
    return assess_carryover(DESIGN, cheap + noise[0], costly + noise[1])


def test_the_same_effects_carry_over():
    found = assess(3 * A - 2 * B, 3 * A - 2 * B)
    assert found.verdict == "carries_over"
    assert DESIGN.settings[found.best_on_cheap] == {"a": 0, "b": "y"}
    assert found.best_on_costly == found.best_on_cheap
    assert found.gain.ci95[0] < 5 * 4 / 3 < found.gain.ci95[1]


def test_an_opposite_effect_is_found_and_its_factor_is_named():
    found = assess(2 * A + 2 * B, 2 * A - 2 * B)
    assert found.verdict == "differs"
    assert [term.factors for term in found.terms if term.interaction_p < 0.05] == [("b",)]
    assert [term.factors for term in found.terms if term.common_p < 0.05] == [("a",)]


def test_a_difference_in_how_two_factors_combine_is_found():
    found = assess(2 * A * B, -2 * A * B)
    assert [term.factors for term in found.terms if term.interaction_p < 0.05] == [("a", "b")]
    assert found.gain.ci95[1] < 0


def test_pure_noise_is_no_evidence_of_equivalence():
    found = assess(0, 0)
    assert found.interaction.p > 0.05
    assert (found.verdict, found.interaction_bound) == ("inconclusive", None)


def test_the_objectives_scale_does_not_matter():
    cheap, costly = A + np.random.default_rng(2).normal(size=(2, 4, 8))
    plain = assess_carryover(DESIGN, cheap, costly)
    rescaled = assess_carryover(DESIGN, np.exp(3 * cheap), 1e6 * costly - 1e9)
    assert (rescaled.interaction, rescaled.terms) == (plain.interaction, plain.terms)


def test_false_alarms_are_as_rare_as_the_level_says():
    alarms = sum(assess(0, 0, seed).interaction.p < 0.05 for seed in range(150))
    assert 2 <= alarms <= 14


def test_an_interaction_beyond_the_margin_is_seldom_said_to_carry_over():
    verdicts = Counter(assess(A + 0.6 * B, A - 0.6 * B, seed).verdict for seed in range(60))
    assert verdicts["carries_over"] <= 3
    assert verdicts["differs"] >= 50


@pytest.mark.parametrize(
    ("cheap", "costly", "verdict"),
    [(0 * A, 0 * A, "inconclusive"), (A, A, "carries_over"), (A, -A, "differs")],
)
def test_results_without_noise_get_a_verdict(cheap, costly, verdict):
    assert assess_carryover(DESIGN, np.tile(cheap, 8), np.tile(costly, 8)).verdict == verdict


def test_factors_may_have_many_values():
    design = Design({"a": [1, 2, 3], "b": [1, 2], "c": [1, 2, 3, 4]}, repeats=2)
    effect = np.array([[5.0 * (setting["c"] == 2)] for setting in design.settings])
    noise = np.random.default_rng(1).normal(size=(2, 24, 2))
    found = assess_carryover(design, noise[0] + effect, noise[1] - effect)
    assert found.interaction.df == (2 + 1 + 3) + (2 + 6 + 3)
    assert [term.factors for term in found.terms if term.interaction_p < 0.05] == [("c",)]


@pytest.mark.parametrize(
    ("factors", "repeats", "message"),
    [
        ({}, 5, "at least one setting"),
        ({"a": [1]}, 5, "a: give two or more"),
        ({"a": [1, 1]}, 5, "different values"),
        ({"a": [1, 2]}, 1, "2 repeats"),
        ({"a": range(20), "b": range(20)}, 5, "400 combinations"),
    ],
)
def test_a_design_that_can_show_nothing_is_refused(factors, repeats, message):
    with pytest.raises(ProjectError, match=message):
        Design(factors, repeats)
