"""Our policies beside the method of Restivo (2006): `python -m benchmarks.policy`."""
