"""Every result by scenario, and where the answer does badly, from the runs that measured it."""

from scenopt_master.study.breakdown.candidate import Confirmations, Shown, breakdown_of_one
from scenopt_master.study.breakdown.contest import Entrant, breakdown_of_contest

__all__ = ["Confirmations", "Entrant", "Shown", "breakdown_of_contest", "breakdown_of_one"]
