"""Search algorithms behind one ask/tell interface. `registry` lists them."""

from scenopt_master.optimizers.base import Optimizer, Options, Problem, Steps, Trial
from scenopt_master.optimizers.sender import Arrival, Sender

__all__ = ["Arrival", "Optimizer", "Options", "Problem", "Sender", "Steps", "Trial"]
