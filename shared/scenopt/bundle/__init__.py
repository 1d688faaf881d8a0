"""Bundles: a project's files, from the user's folder to a worker's disk.

folder --pack--> upload --normalize--> canonical zip --unpack--> worker's folder
                                            +--read_project--> ProjectSpec
"""

from scenopt.bundle.canonical import BundleLimits, normalize, unpack
from scenopt.bundle.packing import pack
from scenopt.bundle.project import read_project

__all__ = ["BundleLimits", "normalize", "pack", "read_project", "unpack"]
