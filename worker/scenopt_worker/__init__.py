"""The worker: it takes workloads from the queue and runs them in child processes."""
