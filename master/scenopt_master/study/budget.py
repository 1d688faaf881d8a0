"""How a project's runs are shared among its stages."""

from __future__ import annotations

from dataclasses import dataclass

from scenopt.errors import ProjectError
from scenopt.space import Space
from scenopt.spec import ProjectSpec
from scenopt_master.aggregator import methods
from scenopt_master.aggregator.methods.auto import learns_jointly
from scenopt_master.lab import can_draw
from scenopt_master.search.shares import runs_to_explore
from scenopt_master.statistics import Scorer

WAVES = (8, 32, 128)
"""The searches that start afresh, the most that explore, and the most that any starts from."""
FOLDS = 4

_EXPLORING_SHARE = 0.7
_AGGREGATION_SHARE = 0.78
_VALIDATION_SHARE = 0.05
_TAIL_VALIDATION_SHARE = 0.25
"""A figure of the worst scenarios needs each scenario's own, so noise does not average out."""
_FEWEST_SEARCH_RUNS = 4
_FEWEST_TRIALS = 40
_AMPLE = 4
"""With so many times `runs_to_explore` for each scenario, half go to searches of their own."""


@dataclass(frozen=True, slots=True)
class Budget:
    """Upper limits on runs."""

    searches: tuple[int, ...]
    """For each scenario, in the order in which they are searched. Empty if none is."""
    replications: int = 1
    """The runs in one trial of a candidate on another scenario."""
    aggregation: int = 0
    validation: int = 0
    """For measuring the contenders, those of the folds included."""
    folds: int = 0
    """For making the policies of all folds, where there is a cross-validation."""

    @property
    def runs(self) -> int:
        """The limit for the whole project."""
        return sum(self.searches) + self.aggregation + self.validation + self.folds

    @property
    def held_out(self) -> int:
        """The part of `validation` that measures the folds' policies."""
        return self.validation // 3 if self.folds else 0

    @classmethod
    def of(cls, spec: ProjectSpec) -> Budget:
        """Raises ProjectError where a budget is too small to do anything with."""
        count, each, total = spec.scenarios.size, spec.search.budget, spec.search.total_budget
        if count == 1:
            return cls((min(each, total or each),))
        settings, replications = spec.aggregation, _replications(spec)
        jointly = learns_jointly(spec)
        fewest = _FEWEST_TRIALS * replications
        least = _FEWEST_TRIALS * Scorer(spec).statistic.fewest if jointly else fewest
        for key in ("budget", "validation_budget"):
            if 0 < (getattr(settings, key) or 0) < least:
                raise ProjectError(f"aggregation.{key}: should be at least {least} runs")
        crossed = not can_draw(spec) and settings.validation_budget != 0
        crossed = crossed and not jointly and methods.load(settings.method).cross_validates

        # Beyond a hundred scenarios, a few configurations take no more runs to find.
        usual = min(count, 100) * each
        aggregation = max(usual // 2, min(usual, 50 * fewest), 4 * fewest)
        validation = min(max(usual // 10, 2 * fewest), 100 * fewest)
        validation += validation // 2 if crossed and not total else 0
        if total and jointly:
            # Beside a budget for each scenario, a generous total is only a ceiling.
            if "budget" in spec.search.model_fields_set:
                total = min(total, count * each + aggregation + validation)
            return cls._joint(spec, total, least)
        if total:
            aggregation = min(
                aggregation, max(int(_AGGREGATION_SHARE * total) // (1 + crossed), fewest)
            )
            validation = min(validation, max(int(_VALIDATION_SHARE * total), fewest))
            searching = count * _fewest_search_runs(spec)
            aggregation = max(
                min(aggregation, (total - searching - validation) // (1 + crossed)), fewest
            )
        aggregation = settings.budget or aggregation
        if settings.validation_budget is not None:
            validation = settings.validation_budget
        if spec.search.stop:
            aggregation = min(aggregation, 10 * fewest)
            validation = min(validation, 3 * fewest)
        folds = max(aggregation, FOLDS * fewest) if crossed else 0
        searches = (each,) * count
        if total:
            searches = _shared(spec, total - aggregation - validation - folds)
        return cls(searches, replications, aggregation, validation, folds)

    @classmethod
    def _joint(cls, spec: ProjectSpec, total: int, least: int) -> Budget:
        """Scenarios get searches of their own only if those are ample, or are asked for."""
        search, settings, count = spec.search, spec.aggregation, spec.scenarios.size
        validation = settings.validation_budget
        if validation is None:
            share = _VALIDATION_SHARE if spec.scenarios.across == "mean" else _TAIL_VALIDATION_SHARE
            validation = min(max(int(share * total), least * 3 // 4), 100 * least)
        validation = min(validation, 3 * least) if search.stop else validation
        left, replications = total - validation, _replications(spec)
        if left < least:
            raise ProjectError(
                f"search.total_budget: should be at least {least + validation} runs for a policy"
            )
        needed = search.optimizer != "auto" or spec.objective.combine == "pareto"
        needed = needed or search.target is not None or search.patience is not None
        if not needed and left < _AMPLE * count * runs_to_explore(Space.of(spec)):
            return cls((), replications, min(settings.budget or left, left), validation)
        searching = max(min(left // 2, count * search.budget), count * _fewest_search_runs(spec))
        aggregation = settings.budget or max(left - searching, least)
        searches = _shared(spec, left - aggregation)
        return cls(
            searches,
            replications,
            min(aggregation, 10 * least) if search.stop else aggregation,
            validation,
        )


def _fewest_search_runs(spec: ProjectSpec) -> int:
    return min(spec.search.budget, _FEWEST_SEARCH_RUNS * (spec.search.replications or 1))


def _shared(spec: ProjectSpec, runs: int) -> tuple[int, ...]:
    """The runs divided among the scenarios, none getting more than `search.budget`."""
    count, each = spec.scenarios.size, spec.search.budget
    fewest = _fewest_search_runs(spec)
    if runs < fewest * count:
        raise ProjectError(
            f"search.total_budget: after aggregation and validation, {spec.search.total_budget} "
            f"runs leave fewer than {fewest} for each of the {count} scenarios; "
            "raise it or use fewer scenarios"
        )
    budgets, spare = [fewest] * count, runs - fewest * count
    if spec.search.transfer:
        # A few searches that can explore, whose finds the rest take over, beat many that cannot.
        exploring = int(_EXPLORING_SHARE * spare)
        explorers = min(max(exploring // runs_to_explore(Space.of(spec)), FOLDS), count, WAVES[1])
        for at in range(explorers):
            budgets[at] = min(each, fewest + exploring // explorers)
        spare = runs - sum(budgets)
    for at in range(count):
        extra = min(each - budgets[at], spare // (count - at))
        budgets[at] += extra
        spare -= extra
    return tuple(budgets)


def _replications(spec: ProjectSpec) -> int:
    """One run is a fair trial of a mean. A tail or a constraint needs several."""
    scorer = Scorer(spec)
    wanted = scorer.statistic.fewest
    if scorer.constraints or spec.objective.combine == "lexicographic":
        wanted = max(wanted, spec.search.replications or min(1 + spec.search.budget // 100, 8))
    return wanted
