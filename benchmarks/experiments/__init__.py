"""How often the claims of experiments hold, and what earlier results save."""
