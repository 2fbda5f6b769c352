"""`wavepact admin`: the operator's commands, each a function in a module of this package."""

import typer

from wavepact_cli.commands.admin import installation, records

app = typer.Typer(help="Set up and look after a platform.")
app.command()(installation.secrets)
app.command()(installation.certificates)
app.command()(installation.provision)
app.command()(records.backup)
app.command()(records.restore)
app.command("import")(records.import_)
app.command()(records.rebuild)
