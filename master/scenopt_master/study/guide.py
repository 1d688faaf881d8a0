"""Earlier results, tried against the simulation of today and handed to those who search."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import fdtri

from scenopt.results import Findings
from scenopt.results.history import HistoryUse
from scenopt.space import Floats
from scenopt.spec import Params, ProjectSpec
from scenopt_master.aggregator.conditions import Description, complete
from scenopt_master.bench import Bench
from scenopt_master.lab import Lab, Outcome, Scenario, observe
from scenopt_master.search.guidance import CHECK_REPLICATIONS, Guidance, Known, best_first
from scenopt_master.seeds import FIRST_RECALLED, generator
from scenopt_master.statistics import Scorer
from scenopt_master.study.past import Past, Place
from scenopt_master.study.warnings.history import about_history

_CHECKED = 5
_GOOD_SHARE = 0.1
_RUNS_PER_CHECK = 12
"""A budget pays for one check for so many of its runs."""
_FALSE_ALARM = 0.005
_ROUNDING = 0.01
"""Differences below this share of the earlier results' deviation are put down to rounding."""
_NEAREST = 0.1
_MOST_LISTED = 100
_MOST_STARTS = 40
_MOST_RECALLED = 1500


@dataclass(frozen=True, slots=True)
class Guide:
    """`agrees` is None where no earlier run could be made again."""

    spec: ProjectSpec
    past: Past
    checked: Sequence[tuple[Scenario, Known]]
    agrees: bool | None

    @classmethod
    async def of(cls, spec: ProjectSpec, lab: Lab, budget: int) -> Guide | None:
        """None without `search.history`. A few candidates are run again, within the budget.

        They are good ones, so that their runs serve the search too. The very best were lucky, and
        would do clearly worse a second time, so they are drawn from the best share of each place.
        """
        if not (given := spec.search.history):
            return None
        past = Past(spec, given)
        scorer, pairs, everything = Scorer(spec), list[tuple[Scenario, Known]](), list[Known]()
        for place in past.places:
            if place.scenario:
                everything += (ranked := best_first(scorer, list(place.known.values())))
                good = ranked[: max(int(_GOOD_SHARE * len(ranked)), _CHECKED)]
                pairs += [(place.scenario, known) for known in good]
        count = 0 if spec.search.stop else min(_CHECKED, budget // _RUNS_PER_CHECK, len(pairs))
        order = generator(spec.seed, "history").permutation(len(pairs))
        checked = [pairs[at] for at in order[: count * (count > 1)]]
        each = [pair for pair in checked for _ in CHECK_REPLICATIONS]
        outcomes = await Bench(lab).evaluate(
            ([s for s, _ in each], [k.params for _, k in each], CHECK_REPLICATIONS * len(checked))
        )
        agrees = _agree(scorer, [known for _, known in checked], outcomes, everything)
        return cls(spec, past, checked, agrees)

    @property
    def runs(self) -> int:
        """How many were made to check."""
        return len(self.checked) * len(CHECK_REPLICATIONS)

    def for_search(self, scenario: Scenario) -> Guidance:
        """A scenario's own earlier runs, or else those under like conditions, for their best."""
        checked = [known.params for own, known in self.checked if own.id == scenario.id]
        if own := self.past.at(scenario):
            return Guidance(own, checked, trusted=self.agrees is not False)
        # Another scenario's runs stay with it, or they would leak between held-out folds.
        places = [place for place in self.past.places if not place.scenario]
        near = self._nearest(scenario, places)
        return Guidance([known for place in near for known in place.known.values()], trusted=False)

    def _nearest(self, scenario: Scenario, places: list[Place]) -> list[Place]:
        names = self.spec.scenarios.variables
        if not (places and names and complete(names, own := observe(names, scenario, []))):
            return places[:_MOST_LISTED]
        points = Description(names, [own, *(place.variables for place in places)]).points()
        order = np.argsort(((points[1:] - points[0]) ** 2).sum(axis=1), kind="stable")
        return [places[at] for at in order[: min(int(_NEAREST * len(places)) + 1, _MOST_LISTED)]]

    def starts(self) -> list[tuple[Scenario | None, Params]]:
        """The best earlier candidate of each of some scenarios, for the learning of a policy."""
        scorer, places = Scorer(self.spec), [p for p in self.past.places if len(p.known) > 2]
        bests = [
            best_first(scorer, list(place.known.values()))[0] for place in places[:_MOST_STARTS]
        ]
        return [(None, known.params) for known in bests]

    def for_policy(self) -> list[tuple[Scenario, dict[str, Any], Known]]:
        """What the model of all scenarios may learn from, each with its conditions."""
        fewest, names = Scorer(self.spec).statistic.fewest, self.spec.scenarios.variables
        found = []
        for at, place in enumerate(self.past.places if self.agrees is not False else ()):
            scenario = place.scenario or Scenario(FIRST_RECALLED + at, 0, place.variables, 0.0)
            known = [each for each in place.known.values() if len(each.outcomes) >= fewest]
            variables = observe(names, scenario, [o for each in known for o in each.outcomes])
            found += [(scenario, variables, each) for each in known]
        order = generator(self.spec.seed, "history", "policy").permutation(len(found))
        return [found[at] for at in sorted(order[:_MOST_RECALLED])]

    def add_to(self, findings: Findings) -> Findings:
        """The findings, with an account of the earlier results."""
        past, given = self.past, self.spec.search.history
        use = HistoryUse(
            file=given and given.file,
            used=past.used,
            same_seeds=past.same_seeds,
            left_out=len(past.left_out),
            reasons=past.left_out[:_MOST_LISTED],
            agrees=self.agrees,
        )
        warnings = [*findings.warnings, *about_history(use)]
        return findings.model_copy(update={"history": use, "warnings": warnings})


def _agree(
    scorer: Scorer, checked: Sequence[Known], outcomes: Sequence[Outcome], known: Sequence[Known]
) -> bool | None:
    """Whether old and new runs differ no more than new ones do among themselves, by an F-test."""
    if not checked:
        return None

    def singly(candidates: Sequence[Known], runs: Sequence[Outcome]) -> Floats:
        return scorer.score([each.params for each in candidates], runs).responses[:, 0]

    old = singly(checked, [each.outcomes[0] for each in checked])
    first, second = singly(checked, outcomes[::2]), singly(checked, outcomes[1::2])
    ran = np.isfinite(old + first + second).all(axis=1)
    if ran.sum() < 2:
        return None
    old, first, second = old[ran], first[ran], second[ran]
    apart = ((old - (first + second) / 2) ** 2).mean(axis=0) / 1.5
    noise = ((first - second) ** 2).mean(axis=0) / 2
    spread = np.nanstd(singly(known[:1000], [each.outcomes[0] for each in known[:1000]]), axis=0)
    limit = fdtri(ran.sum(), ran.sum(), 1 - _FALSE_ALARM / len(noise)) * noise
    # One odd run may be a rare event, so most of them have to differ.
    odd = np.abs(old - (first + second) / 2) > np.abs(first - second) + _ROUNDING * spread
    return not ((apart > limit) & (odd.mean(axis=0) > 0.6)).any()
