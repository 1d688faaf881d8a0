"""Search algorithms behind one ask/tell interface. `registry` lists them."""

from scenopt_master.optimizers.base import Optimizer, Options, Problem, Steps, Trial

__all__ = ["Optimizer", "Options", "Problem", "Steps", "Trial"]
