import numpy as np
import pytest

from scenopt_cli.budgeting import measure_noise, propose
from tests.master.bands import Bands

LINE = {"parameters.x": {"type": "float", "low": 0, "high": 1}, "search": {}, "aggregation": {}}


@pytest.mark.parametrize("deviation", [0, 0.05, 0.2])
def test_the_noise_is_measured_against_the_spread_of_the_better_candidates(deviation):
    def run(_, runs):
        noise = np.random.default_rng(0).normal(0, deviation, len(runs))
        return [{"cost": params["x"] + each} for (params, _), each in zip(runs, noise, strict=True)]

    spread = 0.75 / 12**0.5
    assert measure_noise(Bands.spec(LINE), run, 40) == pytest.approx(deviation / spread, rel=0.35)
    assert measure_noise(Bands.spec(LINE), lambda _, runs: [None] * len(runs), 40) is None


def test_a_proposal_grows_with_noise_fits_a_limit_and_counts_every_stage():
    one = Bands.spec(LINE | {"scenarios": {}})
    assert [propose(one, noise).runs for noise in (0, 0.5, 3)] == [60, 360, 660]
    assert propose(one, 0.5, most=100).runs == 100
    limited = Bands.spec(LINE | {"objective.constraints": ["wait <= 1"], "search.budget": 20})
    proposal = propose(limited, 0.5)
    assert proposal.runs == proposal.settings["search.total_budget"] == 1600
    assert proposal.settings["aggregation.validation_budget"] >= 20 * 12 * 2
    assert propose(limited, 0.5, most=10) is None


def test_a_noisy_policy_gets_runs_enough_to_be_measured():
    small = propose(Bands.spec(LINE), 0.1).settings
    assert small["aggregation.validation_budget"] == pytest.approx(10 * 10 * 2, rel=0.05)
    assert "aggregation.validation_budget" not in propose(Bands.spec(LINE), 0).settings
    wide = Bands.spec(LINE | {"parameters.x.size": 20})
    assert "aggregation.validation_budget" not in propose(wide, 1).settings
    own = Bands.spec(LINE | {"aggregation.validation_budget": 1000})
    assert propose(own, 0.5).settings == {"search.total_budget": 1700}
