"""The life of a project in the master: submitted, studied, steered, ended."""
