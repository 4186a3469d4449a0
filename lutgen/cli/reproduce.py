"""`lutgen reproduce`."""

from typing import Annotated, Any

import typer

from lutgen.cli.options import Cores, ReleaseArgument, SbdartOption, StreamerOption, TimeLimit, place_in_words
from lutgen.engines.runner import TIME_LIMIT
from retrieval.support.terminal import JsonFlag, StoreOption, print_json


def _print_report(report: dict[str, Any]) -> None:
    from lutgen.audit.reproduce import changes_in_words

    worst = report["largest_difference"]
    verdict = "DIFFERS" if worst else "bit-identical"
    if report["recorded_code"]:
        verdict += ", with the recorded code"
    print(f"{report['release']} ({report['scope']}; {report['values']:,} values): {verdict}")
    if worst:
        place = f"in {worst['in']} at {place_in_words(worst['at'])}"
        print(f"largest relative difference: {worst['largest_relative']:.3g}, {place}")
        for cause in report["likely_causes"]:
            print(f"likely cause: {cause}")
        if not report["recorded_code"] and report["changed_source_files"] is not None and changes_in_words(report):
            print("--recorded-code runs the release's own code and libraries instead.")
    else:
        for change in changes_in_words(report):
            print(f"since it was built: {change}")
    if report["changed_source_files"] is None:
        print("the release lists no source files, so those that changed cannot be named")
    for name, reason in report["not_compared"].items():
        print(f"not compared: {name} ({reason})")
    if report["damage"] and not worst:
        print(f"but the release is DAMAGED: {'; '.join(report['damage'])}")


def reproduce(
    release: ReleaseArgument,
    store: StoreOption = None,
    sample: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Only this many cases. Default: everything.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the sample.")] = 0,
    tolerance: Annotated[float, typer.Option(min=0, help="A larger relative difference ends with status 1.")] = 1e-6,
    recorded_code: Annotated[
        bool,
        typer.Option(
            "--recorded-code",
            help="Install the release's own source and libraries afresh, and run them. Only for a release you trust.",
        ),
    ] = False,
    cores: Cores = None,
    sbdart: SbdartOption = None,
    streamer: StreamerOption = None,
    time_limit: TimeLimit = TIME_LIMIT,
    as_json: JsonFlag = False,
) -> None:
    """Compute a release again from its own folder, with no cache, and compare."""
    from lutgen.audit.reproduce import reproduce as again

    report = again(
        release,
        store,
        sample=sample,
        seed=seed,
        tolerance=tolerance,
        recorded_code=recorded_code,
        cores=cores,
        sbdart=sbdart,
        streamer=streamer,
        time_limit=time_limit,
    )
    if as_json:
        print_json(report)
    else:
        _print_report(report)
    raise typer.Exit(0 if report["passed"] else 1)
