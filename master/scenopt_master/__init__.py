"""The master: it runs the optimizers, keeps the store and serves the REST API."""
