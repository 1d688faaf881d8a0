"""`python -m scenopt_cli`, which is how the local cluster starts its services."""

from scenopt_cli.main import main

main()
