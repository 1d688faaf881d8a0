"""From many scenarios to one policy. `study.study` runs a whole project."""
