"""A noisy tilted bowl whose runs sleep for a lognormal time, so two cores stand in for many."""

import itertools
import random
import time
from collections.abc import Mapping, Sequence
from typing import Any

_CENTRE = (0.25, 0.7, 0.35, 0.6, 0.75, 0.3)
_WEIGHTS = (0.5, 1.0, 2.0, 0.5, 1.0, 2.0)
USUAL_DEMAND = 0.5


def regret(x: Sequence[float], demand: float = USUAL_DEMAND) -> float:
    """How far the mean cost is above the least, which moves with the demand."""
    z = [at - centre - 0.3 * (demand - USUAL_DEMAND) for at, centre in zip(x, _CENTRE, strict=True)]
    own = sum(weight * each**2 for weight, each in zip(_WEIGHTS, z, strict=True))
    return own + sum((one + other) ** 2 for one, other in itertools.pairwise(z))


def outcome(params: Mapping[str, Any], seed: int, demand: float = USUAL_DEMAND) -> dict[str, float]:
    """Neither the noise nor the time is shared by candidates that share a seed."""
    draw, sigma = random.Random(f"{seed} {params['x']}"), params["sigma"]
    return {
        "cost": regret(params["x"], demand) + params["noise"] * draw.gauss(),
        "seconds": params["mean_seconds"] * draw.lognormvariate(-(sigma**2) / 2, sigma),
    }


def awake(run: Any) -> dict[str, float]:
    """The results, at once."""
    return outcome(run.params, run.seed, run.scenario.get("demand", USUAL_DEMAND))


def simulate(run: Any) -> dict[str, float]:
    """The results, after as many seconds as they say."""
    results = awake(run)
    time.sleep(results["seconds"])
    return results
