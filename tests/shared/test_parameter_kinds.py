"""Ordered choices, conditional parameters and permutations, as a space sees them."""

import numpy as np
import pytest

from scenopt.errors import ProjectError
from scenopt.space import Space
from scenopt.spec import ProjectSpec


def spec_of(parameters, constraints=(), minimize="y"):
    objective = {"minimize": minimize, "constraints": list(constraints)}
    return ProjectSpec.parse(
        {"simulation": {"python": "m:f"}, "parameters": parameters, "objective": objective}
    )


def space_of(constraints=(), **parameters):
    return Space.of(spec_of(parameters, constraints))


def choice(*values, **more):
    return {"type": "choice", "values": list(values), **more}


@pytest.mark.parametrize(
    ("parameter", "value", "beside"),
    [
        (choice(150, 80, 300, 100, 200), 100, {80, 150}),
        (choice(150, 80, 300, 100, 200), 80, {100}),
        (choice(150, 80, 300, 100, ordered=False), 80, {100, 150, 300}),
        (choice("S", "M", "L", "XL", ordered=True), "L", {"M", "XL"}),
        (choice("S", "M", "L", "XL"), "L", {"S", "M", "XL"}),
        (choice(1, 2, 3, "none"), 1, {2, 3, "none"}),
    ],
)
def test_numbers_have_an_order_unless_ordered_says_otherwise(parameter, value, beside):
    space = space_of(x=parameter)
    (point,) = space.encode([{"x": value}])
    assert {each["x"] for each in space.decode(space.neighbours(point))} == beside


def test_a_constraint_reads_the_value_of_an_ordered_choice_and_not_its_place():
    space = space_of(["sum(x) <= 400"], x=choice(300, 80, 100, 150, size=4))
    rng = np.random.default_rng(0)
    repaired = space.decode(space.repair(rng.random((50, 4)), rng))
    assert all(sum(each["x"]) <= 400 for each in repaired)


def test_a_parameter_without_the_new_keys_is_stored_as_it_always_was():
    stored = spec_of({"x": choice(1, 2, 3)}).parameters["x"].model_dump()
    assert list(stored) == ["type", "low", "high", "step", "log", "values", "size", "group"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"x": {"type": "bool", "ordered": True}}, "only a choice takes ordered"),
    ],
)
def test_a_wrong_parameter_is_refused(parameters, message):
    with pytest.raises(ProjectError, match=message):
        spec_of(parameters)
