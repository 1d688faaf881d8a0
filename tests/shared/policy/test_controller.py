import random

import pytest

from scenopt import Controller, Policy, PolicyError


def at(east, road="dry"):
    return {"north": 0, "east": east, "road": road}


def follow(controller, easts):
    return [controller.update(at(east), now).configuration for now, east in enumerate(easts)]


def test_with_everything_off_it_does_what_the_policy_does(document):
    policy, draw = Policy(document), random.Random(1)
    easts = [draw.uniform(0, 20) for _ in range(50)]
    assert follow(Controller(policy, hysteresis=0), easts) == [policy.choose(at(e)) for e in easts]


def test_hysteresis_holds_until_the_boundary_is_clearly_passed(document):
    document["variables"][0]["high"] = 0
    controller = Controller(Policy(document), hysteresis=0.05)  # 2 either side of 10
    assert follow(controller, [9, 11, 12, 12.5, 9, 8.5, 7.5]) == [0, 0, 0, 1, 1, 1, 0]
    assert controller.changes == 2


def test_a_change_is_kept_for_the_dwell_time_but_the_first_is_not_delayed(document):
    controller = Controller(Policy(document), hysteresis=0, min_dwell=3)
    assert follow(controller, [0, 30, 0, 0, 0, 30]) == [0, 1, 1, 1, 0, 0]


def test_smoothing_ignores_a_spike_and_follows_a_lasting_shift(document):
    controller = Controller(Policy(document), smoothing=5, hysteresis=0)
    assert follow(controller, [5] * 20 + [25] + [5] * 20) == [0] * 41
    assert controller.update(at(25), now=100).changed


def test_a_change_of_category_is_neither_smoothed_nor_held(document):
    controller = Controller(Policy(document), smoothing=100)
    assert not controller.update(at(5), 0).changed
    decision = controller.update(at(5, "ice"), 1)
    assert (decision.changed, decision.params["green"]) == (True, 5)


def test_it_flags_conditions_outside_those_studied(document):
    assert Controller(Policy(document)).update(at(90)).unstudied == ["east"]


def test_a_bad_measurement_leaves_it_as_it_was(document):
    controller = Controller(Policy(document), smoothing=5)
    controller.update(at(4), 10)
    for conditions, now in (at(float("nan")), 11), (at(30), 9):
        with pytest.raises(PolicyError):
            controller.update(conditions, now)
    assert controller.update(at(6), 10).conditions["east"] == 5


def test_a_negative_setting_is_refused(document):
    with pytest.raises(PolicyError, match="min_dwell should be 0 or more"):
        Controller(Policy(document), min_dwell=-1)
