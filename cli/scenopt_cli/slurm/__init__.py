"""Workers as Slurm jobs: `scenopt slurm`."""
