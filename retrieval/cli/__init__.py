"""The `retrieve` command."""

from retrieval.cli import clouds, compare
from retrieval.terminal import application, run_command

app = application("Retrieve geophysical properties with the tables of a lutgen release.")
app.command("clouds")(clouds.clouds)
app.command("composite")(clouds.composite)
app.command("compare")(compare.compare)


def main() -> None:
    run_command(app)
