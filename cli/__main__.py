"""`python -m liquidbench.cli` is the `liquidbench` command."""

from .app import main

main()
