"""Communicators: how a command gets a run's inputs and gives back its results.

The idea is from Restivo 2006, section 4.3.1. A new one is a file here, a line in `BUILT_IN` and its
name in `scenopt.spec.simulation.COMMUNICATORS`.
"""

from scenopt_worker.communicators.base import Communicator
from scenopt_worker.communicators.json_lines import JsonCommunicator
from scenopt_worker.communicators.properties import PropertiesCommunicator

__all__ = ["BUILT_IN", "Communicator"]

BUILT_IN: dict[str, type[Communicator]] = {
    # Placeholders and templates work with every communicator, so these two add nothing.
    "args": Communicator,
    "template": Communicator,
    "json": JsonCommunicator,
    "properties": PropertiesCommunicator,
}
