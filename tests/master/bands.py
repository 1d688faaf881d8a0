"""A small problem with known answers: the best `x` is 2, 5 or 8 in three bands of `load`."""

import asyncio
import random
from dataclasses import dataclass

from benchmarks.direct import DirectLab
from scenopt import Policy
from scenopt.results import Findings, Result
from scenopt.spec import ProjectSpec
from scenopt.spec.overrides import with_overrides
from scenopt_master.study import check, study
from scenopt_master.study.brief import result_of

DOCUMENT = {
    "simulation": {"python": "bands:simulate"},
    "parameters": {"x": {"type": "int", "low": 0, "high": 10}},
    "objective": {"minimize": "cost"},
    "scenarios": {"count": 12, "variables": ["load"]},
    "search": {"optimizer": "grid", "budget": 30, "replications": 1},
    "aggregation": {"method": "regret"},
}


@dataclass
class Studied:
    findings: Findings
    lab: DirectLab
    result: Result

    @property
    def policy(self):
        return Policy(self.findings.policy)

    @property
    def warned(self):
        return {warning.code: warning for warning in self.findings.warnings}

    def x_at(self, *loads):
        return [self.policy.decide({"load": load})["x"] for load in loads]

    def contender(self, name):
        return next(c for c in self.findings.validation.contenders if c.name == name)

    def says(self, words):
        return any(words in note for note in self.findings.notes)


class Bands:
    @staticmethod
    def load(run):
        return run.scenario.get("load", run.scenario_seed % 1000 / 1000)

    def simulate(self, run):
        load, x = self.load(run), run.params["x"]
        noise = random.Random(run.seed + x).gauss(0, 0.3)
        return {"load": load, "cost": 10 + (x - 2 - 3 * int(3 * load)) ** 2 + noise}

    @staticmethod
    def spec(overrides=None):
        spec = ProjectSpec.parse(with_overrides(DOCUMENT, overrides or {}))
        check(spec)
        return spec

    def study(self, overrides=None, simulate=None, *, shuffle=None, after=None):
        spec = self.spec(overrides)
        if after:
            lab = after.lab
            lab.change(spec)
        else:
            lab = DirectLab(spec, simulate or self.simulate, shuffle=shuffle)
        findings = asyncio.run(study(spec, lab))
        return Studied(findings, lab, result_of(spec, findings, "id", "finished", lab.runs))
