"""`scenopt carryover`: one optimization for each setting, repeat and project, and its report."""
