"""`retrieve compile`."""

from typing import Annotated

import typer

from retrieval.cli.options import Lut
from retrieval.errors import InputError
from retrieval.support.terminal import StoreOption, say

_USUAL_METHODS = ("joint", "oe")


def compile_methods(
    lut: Lut,
    store: StoreOption = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="As for `retrieve clouds`. Can be repeated. Default: joint and oe."),
    ] = None,
) -> None:
    """Compile the cloud methods now, so that the first retrieval need not. Once serves every release."""
    from retrieval.clouds.warm_up import warm_up
    from retrieval.release.reader import open_release

    release = open_release(lut, store)
    if not method and not release.phases:  # `make luts` comes here with any recipe
        say(f"release {release.label} has no cloud tables, so nothing is compiled.")
        return
    for name in method or _USUAL_METHODS:
        try:
            warm_up(release, name)
        except InputError as error:
            if method:
                raise
            say(f"method {name} is not compiled: {error}")
        else:
            say(f"method {name} is ready")
