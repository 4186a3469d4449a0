"""The `lutgen` command."""

from lutgen.cli import build, releases
from retrieval.terminal import application, run_command

app = application("Generate, version and audit the radiative-transfer tables behind satellite cloud retrievals.")
app.command("build")(build.build)
app.command("list")(releases.list_releases)
app.command("show")(releases.show)
app.command("verify")(releases.verify)


def main() -> None:
    run_command(app)
