import numpy as np
import pytest

from scenopt_master.statistics.intervals import mean_limits
from scenopt_master.statistics.reach import Reach
from scenopt_master.statistics.survey import Survey, UsableRuns


@pytest.mark.parametrize("sign", [1, -1])
def test_events_on_one_side_do_not_make_equal_runs_exact_on_the_other(sign):
    places, seeds = np.divmod(np.arange(200), 10)
    figures = np.where(places < 15, sign * 5.0 * (seeds == places % 10), seeds / 100)[:, None]
    keys = [bytes([place]) for place in places]
    survey = Survey([UsableRuns(keys, places[:, None] / 20, np.arange(200), figures)], 1)
    reach = survey.widened(Reach(), 0, np.zeros(9), np.array([0.5]))
    assert (reach.up.size, reach.down.size)[::sign] == (5, 0)
    low, high = mean_limits(np.zeros(9), reach).estimate().ci95
    assert low < 0 < high
