"""The entry point of `python -m wavepact_cli`."""

from wavepact_cli.main import main

main()
