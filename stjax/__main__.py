"""`python -m stjax`."""

from stjax.cli.main import main

main()
