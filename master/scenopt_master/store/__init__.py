"""The truth: a SQLite database and a folder of bundles."""
