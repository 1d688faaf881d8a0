"""Makes each example's modules importable, as a worker does for a bundle."""

import benchmarks.papers  # noqa: F401
