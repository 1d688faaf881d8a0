import pytest

from scenopt import ProjectError
from scenopt.spec.overrides import parse_settings, with_overrides


def test_values_are_toml_or_else_text():
    settings = ["a.b=5", "c=genetic", 'd=["x", 1.5]', "e=cost + 2 * x", "f=true", "g=x==1"]
    expected = {"a.b": 5, "c": "genetic", "d": ["x", 1.5], "e": "cost + 2 * x", "f": True}
    assert parse_settings(settings) == expected | {"g": "x==1"}


def test_a_dotted_parameter_name_is_found_and_the_original_is_untouched():
    document = {"parameters": {"green.0.0": {"low": 1}}}
    changed = with_overrides(document, {"parameters.green.0.0.low": 3, "search.options.k": 2})
    assert changed == {"parameters": {"green.0.0": {"low": 3}}, "search": {"options": {"k": 2}}}
    assert document == {"parameters": {"green.0.0": {"low": 1}}}


def test_setting_one_alternative_drops_the_others():
    document = {"scenarios": {"table": "t.csv", "variables": ["v"]}, "objective": {"minimize": "c"}}
    assert with_overrides(document, {"scenarios.count": 2, "objective.maximize": "p"}) == {
        "scenarios": {"count": 2, "variables": ["v"]},
        "objective": {"maximize": "p"},
    }


def test_a_value_is_not_a_table():
    with pytest.raises(ProjectError, match="seed is a value, not a table"):
        with_overrides({"seed": 1}, {"seed.x": 2})
