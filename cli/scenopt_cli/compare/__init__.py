"""`scenopt compare`: several optimizers on one project."""
