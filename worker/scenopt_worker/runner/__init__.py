"""What runs inside a simulation's process. It has to start fast, so it imports little."""
