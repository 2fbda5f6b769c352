"""The `wavepact` command. It imports a command's module only to run it, so help is quick."""

import gc
import sys
from importlib import import_module

from wavepact.errors import WavepactError
from wavepact_cli.catalogue import SECTIONS

_MODULES = {name: module for section in SECTIONS.values() for name, (module, _) in section.items()}


def overview() -> str:
    """Return the text of `wavepact --help`, which lists the commands by section."""
    lines = ["Usage: wavepact COMMAND [ARGUMENTS]", "", "Run a broadcast frequency conference."]
    for title, section in SECTIONS.items():
        lines += ["", f"{title}:"]
        lines += [f"  {name:<12} {summary}" for name, (_, summary) in section.items()]
    lines += ["", "`wavepact COMMAND --help` describes one command; `--version` gives the version."]
    return "\n".join(lines)


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    name = arguments[0] if arguments else "--help"
    if name in ("--help", "-h"):
        print(overview())
        return 0
    if name == "--version":
        print("wavepact", import_module("importlib.metadata").version("wavepact"))
        return 0
    if name not in _MODULES:
        print(f"error: there is no command {name!r}\n\n{overview()}", file=sys.stderr)
        return 2
    try:
        _dispatch(name, arguments[1:])
    except WavepactError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_status
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _dispatch(name: str, arguments: list[str]) -> None:
    import typer

    module, _, attribute = _MODULES[name].partition(":")
    target = getattr(import_module(f"wavepact_cli.commands.{module}"), attribute)
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    if isinstance(target, typer.Typer):
        app.add_typer(target, name=name, no_args_is_help=True)
    else:
        app.command(name)(target)
    typer.main.get_group(app).commands[name].main(arguments, prog_name=f"wavepact {name}")


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    gc.set_threshold(100_000)  # large plans are many small objects without cycles
    sys.exit(run(sys.argv[1:]))
