"""What the service costs beside the simulation: `python -m benchmarks.performance [NAME...]`."""

import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[variable] = "1"
