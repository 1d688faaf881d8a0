"""The numbers among what runs returned."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scenopt.space import Floats
from scenopt_master.lab import Outcome


def numbers_of(outcomes: Sequence[Outcome], name: str) -> Floats:
    """One result of each run; NaN where the run gave no number for it."""
    values = (each.get(name) if isinstance(each, dict) else None for each in outcomes)
    numbers = np.array([v if isinstance(v, int | float) else np.nan for v in values], dtype=float)
    return np.where(np.abs(numbers) < 1e150, numbers, np.nan)


def numeric_results(outcomes: Sequence[Outcome]) -> list[str]:
    """The results that some run gave as a number, in the order first seen."""
    tables = (each for each in outcomes if isinstance(each, dict))
    names = (name for table in tables for name, v in table.items() if isinstance(v, int | float))
    return [name for name in dict.fromkeys(names) if name != "infeasible"]
