"""The `scenopt` command and the local cluster."""
