"""The worker's side of a simulation. The side inside its process is `scenopt_worker.runner`."""

from scenopt_worker.simulation.process import SimulationProcess

__all__ = ["SimulationProcess"]
