"""The commands. Each imports what is slow to load inside itself, to keep `--help` quick."""
