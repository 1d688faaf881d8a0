import sys

import optuna
import pytest

from scenopt.errors import ProjectError
from scenopt_master.optimizers import registry
from scenopt_master.search import check

X = {"x": {"type": "float", "low": -5, "high": 5, "size": 2}}


def bowl(run):
    return {"y": sum(x * x for x in run.params["x"])}


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_each_sampler_and_its_arguments_give_their_own_search(solve):
    chosen = [
        {"sampler": "TPESampler"},
        {"sampler": "TPESampler", "arguments": {"n_startup_trials": 2}},
        {"sampler": "CmaEsSampler", "arguments": {"popsize": 4}},
        {"sampler": "QMCSampler"},
        {"sampler": "NSGAIIISampler", "arguments": {"population_size": 4}},
    ]
    searches = {str(solve("optuna", X, bowl, budget=24, options=o).tried) for o in chosen}
    assert len(searches) == len(chosen)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"sampler": "TPE"}, "unknown sampler 'TPE'"),
        ({"sampler": "this.s"}, "unknown sampler"),
        ({"sampler": "nsgaii"}, "unknown sampler"),
        ({"sampler": "BaseSampler"}, "unknown sampler"),
        ({"sampler": "GridSampler"}, 'use optimizer = "grid"'),
        ({"arguments": {"n_startup_trial": 1}}, "did you mean 'n_startup_trials'"),
        ({"arguments": {"seed": 1}}, "takes no 'seed'"),
        ({"arguments": {"n_startup_trials": "few"}}, "TPESampler fails with TypeError"),
    ],
)
def test_a_wrong_sampler_is_refused_at_submission_and_never_imported(spec_for, options, complaint):
    with pytest.raises(ProjectError, match=complaint):
        check(spec_for("optuna", X, options=options))
    assert "this" not in sys.modules


def test_the_sampler_never_sees_more_trials_than_its_memory(stepped, monkeypatch):
    seen, ask = [], optuna.Study.ask

    def counting(study, ranges):
        seen.append(len(study.get_trials(deepcopy=False)))
        return ask(study, ranges)

    monkeypatch.setattr(optuna.Study, "ask", counting)
    stepped("optuna", X["x"], lambda x: float(x @ x), {"memory": 24}, width=4).steps(20)
    assert len(seen) > 70
    assert max(seen) < 24


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "optuna", None)
    monkeypatch.delitem(sys.modules, "scenopt_master.optimizers.optuna", raising=False)
    with pytest.raises(ProjectError, match=r"pip install 'scenopt\[optuna\]'"):
        registry.load("optuna")
