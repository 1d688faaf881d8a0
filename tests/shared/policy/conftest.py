from typing import Any

import pytest


@pytest.fixture
def document() -> dict[str, Any]:
    """Ice gets configuration 2; otherwise 0 while east - 0.5 * north <= 10, and 1 above."""
    return {
        "format": 1,
        "variables": [
            {"name": "north", "type": "number", "low": 0, "high": 1000, "scale": 300},
            {"name": "east", "type": "number", "low": 0, "high": 40, "scale": 10},
            {"name": "road", "type": "category", "values": ["dry", "ice", "3"], "scale": 0.5},
        ],
        "configurations": [{"params": {"green": n, "offsets": [n, 0]}} for n in (3, 7, 5)],
        "rule": {
            "type": "tree",
            "nodes": [
                {"variable": "road", "one_of": ["ice", "3"], "then": 1, "else": 2},
                {"configuration": 2},
                {
                    "sum": [
                        {"variable": "east", "weight": 1},
                        {"variable": "north", "weight": -0.5},
                    ],
                    "at_most": 10,
                    "then": 3,
                    "else": 4,
                },
                {"configuration": 0},
                {"configuration": 1},
            ],
        },
        "table": [
            {"conditions": {"north": 100, "east": 0, "road": "dry"}, "configuration": 0},
            {"conditions": {"north": 0, "east": 30, "road": "dry"}, "configuration": 1},
            {"conditions": {"north": 0, "east": 30, "road": "ice"}, "configuration": 2},
        ],
    }
