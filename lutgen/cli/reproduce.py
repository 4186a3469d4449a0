"""`lutgen reproduce`."""

from typing import Annotated

import typer

from lutgen.cli.options import Cores, ReleaseArgument, SbdartOption, StreamerOption, TimeLimit, place_in_words
from lutgen.engines.runner import TIME_LIMIT
from retrieval.support.terminal import JsonFlag, StoreOption, print_json


def reproduce(
    release: ReleaseArgument,
    store: StoreOption = None,
    sample: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only this many cases. Default: everything.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the sample.")] = 0,
    tolerance: Annotated[float, typer.Option(min=0, help="A larger relative difference ends with status 1.")] = 1e-6,
    cores: Cores = None,
    sbdart: SbdartOption = None,
    streamer: StreamerOption = None,
    time_limit: TimeLimit = TIME_LIMIT,
    as_json: JsonFlag = False,
) -> None:
    """Compute a release again from its own folder, with no cache, and compare."""
    from lutgen.audit.reproduce import reproduce as again
    from retrieval.release.reader import open_release

    opened = open_release(release, store, verify=False)  # damage is part of the report
    found = again(opened, sample, seed, cores, sbdart=sbdart, streamer=streamer, time_limit=time_limit)
    worst = found["largest_difference"]
    if as_json:
        print_json(found)
    else:
        print(
            f"{found['release']} ({found['scope']}; {found['values']:,} values): "
            f"{'DIFFERS' if worst else 'bit-identical'}"
        )
        if worst:
            print(
                f"largest relative difference: {worst['largest_relative']:.3g}, "
                f"in {worst['in']} at {place_in_words(worst['at'])}"
            )
            print("\n".join(f"likely cause: {cause}" for cause in found["likely_causes"]))
        for name, reason in found["not_compared"].items():
            print(f"not compared: {name} ({reason})")
        if found["damage"] and not worst:
            print(f"but the release is DAMAGED: {'; '.join(found['damage'])}")
    # Later code may add variables to a table. The same code must give the same ones.
    incomplete = found["same_id"] and found["not_compared"]
    raise typer.Exit(1 if found["damage"] or incomplete or (worst and worst["largest_relative"] > tolerance) else 0)
