"""What the service costs beside the simulation: `python -m benchmarks.performance [NAME...]`."""
