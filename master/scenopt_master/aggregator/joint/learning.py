"""Rounds of fitting the models, choosing configurations, and running what could change them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count, cycle

import numpy as np
from numpy.typing import NDArray

from scenopt.errors import ProjectFailedError, did_you_mean
from scenopt.space import Floats
from scenopt.spec import Params
from scenopt_master.aggregator.conditions import Description
from scenopt_master.aggregator.joint import tuning
from scenopt_master.aggregator.joint.evidence import Block, Ledger
from scenopt_master.aggregator.joint.outlook import Costs, Outlook
from scenopt_master.aggregator.joint.sets import best_sets, evolved, mutated, shares
from scenopt_master.bench import distinct
from scenopt_master.lab import Failure, Scenario, can_draw, drawn
from scenopt_master.models.contextual import Inputs
from scenopt_master.search.runner import distinct_rows
from scenopt_master.seeds import FIRST_PRACTICE

_MOST_DRAWN = 400
_ARCHIVE = 150
_SLOTS = 4
"""A block is drawn from so many kinds of candidate."""
_FLANKS_TRIED = 10
_DOUBT_DRAWS = 10
_MOST_CHECKS, _ALL_CHECKS = 6, 12
"""In a round, and in all."""


@dataclass(frozen=True, slots=True)
class Rows:
    """Scenarios whose conditions are known."""

    scenarios: list[Scenario]
    z: Floats
    weights: Floats
    """They add up to 1."""


class Learner:
    """Spends runs on a ledger. `members` are the best configurations so far, as points."""

    def __init__(
        self, ledger: Ledger, studied: Sequence[Scenario], rng: np.random.Generator
    ) -> None:
        self.ledger, self.space, self.rng = ledger, ledger.space, rng
        self.most = ledger.spec.aggregation.most if ledger.spec.scenarios.variables else 1
        self.members = self.static = self.archive = np.empty((0, self.space.dimensions))
        self.gain = 0.0
        """What a configuration for each scenario would save over the best static one."""
        self.on_round: Callable[[], None] = lambda: None
        self._checked: set[int] = set()
        self._least = ledger.scorer.statistic.fewest
        weights = np.array([each.weight for each in studied])
        order = np.argsort(rng.exponential(size=len(studied)) / weights, kind="stable")
        self._studied = [studied[at] for at in order]
        self._drawn = (drawn(ledger.spec, FIRST_PRACTICE + n) for n in count())

    async def survey(self, end: int, starts: Sequence[tuple[Scenario | None, Params]]) -> None:
        """Random candidates and the starts, until some have worked or the runs are spent."""
        ledger, runs = self.ledger, end
        trials = max(
            int(tuning.FIRST_DESIGN * runs / self._least), min(runs // self._least // 2, 24)
        )
        trials = min(trials, tuning.MOST_RANDOM) - len(ledger.trials.candidates)
        self.archive = self.space.encode(distinct(params for _, params in starts))
        scenarios = cycle(self._studied)
        starts = starts[: max(trials, 0) // tuning.BLOCK]
        while trials > 0 or self._usable() < 4:
            size = min(max(trials, 4 * tuning.BLOCK), (end - ledger.bench.spent) // self._least)
            # A simulation that does not work at all should be found out soon.
            size = size if self._usable() else min(size, max(40, ledger.width))
            candidates = self.space.decode(self.space.sample(self.rng, size)) if size > 0 else []
            blocks: list[Block] = []
            for at in range(0, size, tuning.BLOCK):
                own, members = None, candidates[at : at + tuning.BLOCK]
                if starts and len(blocks) % 2 == 0:
                    (own, members[0]), *starts = starts
                blocks.append((own or self._unmet() or next(scenarios), distinct(members)))
            await ledger.run(blocks, self._least, self._overlap(size * self._least))
            # The first conditions seen set the models' scales and categories.
            if self._usable() < 4 or ledger.scenarios.keys() - ledger.variables.keys():
                await ledger.land()
            trials -= size
            broken = all(isinstance(o, Failure) for o in ledger.outcomes.values())
            if size <= 0 or (not self._usable() and (broken or not ledger.variables)):
                break
        if not self._usable():
            raise ProjectFailedError(self._why_unusable())
        known = [ledger.variables[number] for number in sorted(ledger.variables)]
        description = Description(ledger.names, known)
        self.outlook = Outlook(ledger, description, self.rng)

    async def learn(self, end: int, budget: int, rivals: Floats | None = None) -> None:
        """Make rounds until `end` runs are spent, of a whole `budget`. `rivals` are run first."""
        ledger = self.ledger
        spent = -1
        while True:
            left = end - ledger.bench.spent
            last = left < max(2 * self._least, 0.015 * budget) or spent == ledger.bench.spent
            if last:
                await ledger.land()
            if self.outlook.stale:
                self.outlook.fit()
            rows, spent = self.rows(tuning.WORKING_ROWS), ledger.bench.spent
            self._choose(rows)
            self.on_round()
            if last:
                return
            runs = int(min(tuning.GROWTH * spent, tuning.LARGEST_ROUND * budget))
            runs = max(runs, 6 * tuning.BLOCK * self._least, ledger.width)
            runs = left if left < 1.4 * runs else runs
            each = self._least * -(-runs // (self._least * tuning.MOST_TRIALS))
            racing = spent > tuning.RACING * budget or rivals is not None
            checks = self._checks(runs // each // 3)
            blocks = checks + self._design(rows, runs // each - len(checks), racing, rivals)
            if self.outlook.only_chances_unknown:
                # A seed that brings no event teaches nothing, however many candidates share it.
                blocks = [(scenario, [params]) for scenario, block in blocks for params in block]
            await ledger.run(blocks, each, self._overlap(runs))
            if rivals is not None:
                self.archive = np.vstack([rivals, self.archive])
            rivals = rivals if end - ledger.bench.spent > 0.2 * budget else None

    def _checks(self, most: int) -> list[Block]:
        """Wild trials once more on other seeds, which shows whether they were events."""
        ledger, most = self.ledger, min(most, _MOST_CHECKS, _ALL_CHECKS - len(self._checked))
        scenarios, candidates = ledger.trials.scenarios, ledger.trials.candidates
        new = [at for at in self.outlook.suspects if scenarios[at] in ledger.scenarios]
        new = self.rng.permutation(sorted(set(new) - self._checked))[:most].tolist()
        self._checked.update(new)
        return [(ledger.scenarios[scenarios[at]], [candidates[at]]) for at in new]

    def _overlap(self, runs: int) -> int:
        """How many of a round's runs are still out while the next round is chosen."""
        if self.ledger.width == 1 and not self.ledger.flight.slots:
            return 0
        most = max(tuning.MOST_OVERLAP, 2 * self.ledger.width)
        return min(max(runs // 2, runs - tuning.AWAITED), most)

    def rows(self, most: int) -> Rows:
        """The scenarios that count, or if there are more, a sample of them by weight."""
        return self._sample(self.usable(), most)

    def usable(self) -> list[Scenario]:
        """The scenarios that have a weight and known conditions."""
        outlook, known = self.outlook, self.ledger.scenarios.values()
        return [s for s in known if s.weight > 0 and outlook.conditions(s.id) is not None]

    def _sample(self, usable: list[Scenario], most: int) -> Rows:
        weights = np.array([each.weight for each in usable])
        if len(usable) > most:
            places = (self.rng.random() + np.arange(most)) / most * weights.sum()
            order = self.rng.permutation(len(usable))
            picks = order[weights[order].cumsum().searchsorted(places).clip(max=len(order) - 1)]
            picks, weights = np.unique(picks, return_counts=True)
            usable = [usable[at] for at in picks]
        return Rows(usable, self._columns(usable), weights / weights.sum())

    def _columns(self, scenarios: Sequence[Scenario]) -> Floats:
        return np.array([self.outlook.conditions(each.id) for each in scenarios])

    def _choose(self, rows: Rows) -> None:
        """Optimize the members and the static setting on the models' means."""
        space, rng, outlook = self.space, self.rng, self.outlook
        pool = np.vstack([self.members, self.static, self.archive, space.sample(rng, 40)])
        if not len(self.members):
            pool = np.vstack([pool, space.encode(self.ledger.trials.candidates[-200:])])
            self.members = pool[-1:]
        costs = outlook.costs(rows.z, self.assigned(rows))
        some = rng.permutation(len(rows.z))[:32]
        own = evolved(space, costs, pool, np.eye(len(rows.z))[some], rng, 3, 3)
        pool, table, sets = self._best(rows, distinct_rows(np.vstack([pool, own])), costs)
        self.static, members = pool[sets[0]], np.unique(table[sets[-1]].argmin(axis=0))
        self.archive = distinct_rows(
            np.vstack([self.members, pool[table.argmin(axis=0)], self.archive])
        )[:_ARCHIVE]
        self.members = pool[sets[-1]][members]
        self.gain = float((table[sets[0][0]] - table.min(axis=0)) @ rows.weights)
        self._table = table[sets[-1]][members]
        outlook.reprice(self.static, self.members, rows.z, rows.weights)

    def _best(
        self, rows: Rows, pool: Floats, costs: Costs
    ) -> tuple[Floats, Floats, list[list[int]]]:
        """The pool with better points added, its table of costs, and its best set of each size."""
        table = costs(pool)
        sets = best_sets(table, rows.weights, self.most)
        groups = shares(table[sets[-1]].argmin(axis=0), len(sets[-1]), rows.weights)
        groups = np.vstack([groups[groups.any(axis=1)], rows.weights])
        better = evolved(self.space, costs, pool[sets[-1] + sets[0]], groups, self.rng, 7, 12)
        pool, table = np.vstack([pool, better]), np.vstack([table, costs(better)])
        return pool, table, best_sets(table, rows.weights, self.most)

    def assigned(self, rows: Rows) -> Floats:
        """For each row, the member that is best there."""
        near = np.repeat(self.members[:1], len(rows.z), axis=0)
        return np.asarray(
            self.members[self.outlook.costs(rows.z, near)(self.members).argmin(axis=0)]
        )

    def _design(self, rows: Rows, trials: int, racing: bool, rivals: Floats | None) -> list[Block]:
        """Each block has a scenario's configuration, and what posterior draws would put there."""
        space, rng, members = self.space, self.rng, self.members
        wanted = -(-trials // tuning.BLOCK)
        places = (rng.random() + np.arange(wanted)) / wanted
        ranks = self._table.argsort(axis=0, kind="stable")
        owner, near = ranks[0], members[ranks[0]]
        doubts, contenders = self._doubts(rows, owner)
        chances = self._chances(rows)
        usual = max(float(doubts @ rows.weights), tuning.DOUBT * self.gain, 1e-300)
        chances = chances * (1 + doubts / usual)
        order = rng.permutation(len(chances))
        at = order[
            (chances[order].cumsum() / chances.sum()).searchsorted(places).clip(max=len(order) - 1)
        ]
        classes = shares(owner, len(members), rows.weights)
        pool = np.vstack([members, self.archive, space.sample(rng, 30)])
        for_class, for_row = [], []
        for _ in range(tuning.DRAWS):
            costs = self.outlook.costs(rows.z, near, drawn=True)
            some = rng.permutation(np.unique(at))[:20]
            groups = np.vstack([classes, classes, np.eye(len(rows.z))[some]])
            found = evolved(space, costs, pool, groups, rng, 4, 4)
            for_class.append(self._challengers(rows, near, found))
            found = np.vstack([found, pool])
            for_row.append(found[costs(found).argmin(axis=0)])
        draw, other = (
            rng.permutation(wanted) % tuning.DRAWS,
            rng.integers(1, tuning.DRAWS, size=wanted),
        )
        challengers = np.array(for_class)[draw, owner[at]]
        optima = np.array(for_row)[draw, at]
        second = np.array(for_row)[(draw + other) % tuning.DRAWS, at]
        if rivals is not None:
            challengers = rivals[self.outlook.costs(rows.z, near)(rivals).argmin(axis=0)][at]
            optima = second = rivals[rng.integers(len(rivals), size=wanted)]
        flanks = self._flanks(near[at], rows.z[at], 2)
        runner_up = members[contenders[at]]
        doubted = rng.random(wanted) * chances[at] > self._chances(rows)[at]
        if not self.outlook.plain:
            slots = [near[at], challengers, optima, second, *flanks]
        elif racing:
            slots = [near[at], challengers, optima, flanks[0], runner_up, flanks[1]]
        else:
            slots = [challengers, optima, *flanks, near[at]]
        races = [near[at], runner_up, optima, challengers]
        slots[:4] = [np.where(doubted[:, None], *pair) for pair in zip(races, slots, strict=False)]
        candidates = zip(*map(space.decode, slots), strict=True)
        blocks: list[Block] = []
        for row, each, race in zip(at.tolist(), candidates, doubted, strict=True):
            useful = distinct(each)[: tuning.BLOCK if race else _SLOTS]
            taken = np.sort(rng.permutation(len(useful))[: min(tuning.BLOCK, max(trials, 0))])
            block: Block = rows.scenarios[row], [useful[slot] for slot in taken]
            if len(blocks) % 5 == 4 and block[1] and (new := self._unmet()):
                spread = members[rng.permutation(len(members))[: len(block[1])]]
                block = new, distinct([*space.decode(spread), *block[1]])[: len(block[1])]
            blocks.append(block)
            trials -= len(block[1])
        return [block for block in blocks if block[1]]

    def _doubts(self, rows: Rows, owner: NDArray[np.intp]) -> tuple[Floats, NDArray[np.intp]]:
        """For each row, what knowing its best member would save, and the likeliest other one."""
        near, everyone = self.members[owner], np.arange(len(owner))
        savings = np.zeros((len(self.members), len(owner)))
        for _ in range(_DOUBT_DRAWS):
            table = self.outlook.costs(rows.z, near, drawn=True)(self.members)
            savings += np.clip(table[owner, everyone] - table, 0, self.gain) / _DOUBT_DRAWS
        return savings.max(axis=0), savings.argmax(axis=0)

    def _chances(self, rows: Rows) -> Floats:
        """In proportion to these, the rows get runs."""
        # Every scenario's constraints have to hold, however little it weighs.
        return np.sqrt(rows.weights) if self.outlook.limits else rows.weights

    def _challengers(self, rows: Rows, near: Floats, found: Floats) -> Floats:
        """A rival for each member. `found` starts with a draw's optima for their classes' means."""
        return found[: len(self.members)]

    def _flanks(self, centres: Floats, z: Floats, count: int) -> list[Floats]:
        """Round each centre, the points of which least is known, among those nearly as good."""
        loss, size = self.outlook.plain, _FLANKS_TRIED
        tried = mutated(self.space, np.repeat(centres, size, axis=0), self.rng, 0.03)
        if loss is None:
            return [tried[at::size] for at in range(count)]
        process, x = loss.process, self.outlook.encoding.x
        features, unexplained = process.features(Inputs(x(tried), np.repeat(z, size, axis=0)))
        own = np.repeat(process.features(Inputs(x(centres), z))[0], size, axis=0)
        unknown = process.uncertainty(features - own, unexplained)
        regret = process.mean(features) - process.mean(own) - unknown
        allowed = max(tuning.FLANK * process.deviation, 0.2 * self.gain)
        merit = np.where(regret <= allowed, unknown, -regret).reshape(-1, size)
        order = np.argsort(-merit, axis=1, kind="stable") + size * np.arange(len(centres))[:, None]
        return [tried[order[:, at]] for at in range(count)]

    def _unmet(self) -> Scenario | None:
        """A scenario whose variables only a run can show: one of the project's, or a new draw."""
        ledger = self.ledger
        fresh = (s for s in self._studied if s.id not in ledger.scenarios)
        scenario = next(fresh, None)
        draws = can_draw(ledger.spec) and not ledger.features.identified
        if scenario is None and draws and len(ledger.scenarios) < _MOST_DRAWN:
            scenario = next(s for s in self._drawn if s.id not in ledger.scenarios)
        if scenario:
            ledger.meet(scenario)
        return scenario

    def _usable(self) -> int:
        trials, known = self.ledger.trials, self.ledger.variables
        pairs = zip(trials.responses, trials.scenarios, strict=True)
        return sum(bool(np.isfinite(values).all()) and number in known for values, number in pairs)

    def _why_unusable(self) -> str:
        ledger = self.ledger
        results = [each for each in ledger.outcomes.values() if not isinstance(each, Failure)]
        for name in ledger.spec.scenarios.variables if results and not ledger.variables else ():
            if all(each.get(name) is None for each in results):
                advice = did_you_mean(name, {*results[0], *self._studied[0].row} - {name})
                return f"scenarios.variables: no scenario has a value for {name!r}; {advice}"
        first = next(iter(ledger.outcomes.values()), Failure("there was no budget for a run"))
        return f"none of {ledger.bench.spent} runs gave a result: {ledger.scorer.explain(first)}"
