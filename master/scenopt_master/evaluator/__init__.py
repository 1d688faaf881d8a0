"""Turns a study's requests into workloads, and workers' reports into stored runs."""
