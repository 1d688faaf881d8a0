"""The answer in plain words, from the spec and the result alone.

It is made each time that a result is asked for, so it is cheap, and older results have one too.
"""

from scenopt_master.study.brief.composition import result_of

__all__ = ["result_of"]
