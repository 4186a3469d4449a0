"""`lutgen diff`, `reproduce` and `export`."""

from enum import StrEnum
from pathlib import Path
from textwrap import shorten
from typing import Annotated, Any

import typer

from lutgen.cli.options import Cores, ReleaseArgument, SbdartOption, StreamerOption, TimeLimit
from lutgen.engines.runner import TIME_LIMIT
from retrieval.support.terminal import JsonFlag, StoreOption, print_json, print_table, say


def diff(
    first: Annotated[str, typer.Argument(metavar="A")],
    second: Annotated[str, typer.Argument(metavar="B")],
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Say which inputs of two releases differ, how far the numbers moved, and what that does to a retrieval."""
    from lutgen.audit.diff import diff as compare
    from retrieval.release.reader import open_release

    releases = [open_release(name, store, verify=False) for name in (first, second)]  # either may be a damaged copy
    (print_json if as_json else _print_diff)(compare(*releases))


def _place(at: dict[str, Any]) -> str:
    return ",".join(f"{key}={value if isinstance(value, str) else format(value, 'g')}" for key, value in at.items())


def _print_diff(found: dict[str, Any]) -> None:
    print(
        f"A = {found['releases'][0]}, B = {found['releases'][1]}: "
        f"{'the same id' if found['same_id'] else 'different ids'}"
    )
    changes = [
        (name, *(value and value[:12] for value in pair))
        for name, pair in found["inputs"].items()
        if name not in ("recipe", "responses")
    ]
    for kind, prefix in (("recipe", "recipe: "), ("responses", "centre (µm) of "), ("software", "version of ")):
        changes += [
            (prefix + name, *(shorten(str(value), 50, placeholder=" …") for value in pair))
            for name, pair in found[kind].items()
        ]
    moved = {name: row for name, row in found["tables"].items() if not row["identical"]}
    shifts, retrieved = [], []
    for phase, effect in found["effect"].items():
        shifts += [
            (f"{band} {phase}", *(f"{e[key]:.3%}" for key in ("median", "p95", "worst")))
            for band, e in effect.get("reflectance", {}).items()
        ]
        for bands, e in effect.get("retrieved", {}).items():
            cells = (
                [
                    f"{e['cot']['shift']:+.2%}",
                    f"{e['cot']['p95']:.2%}",
                    f"{e['cer']['shift']:+.2f}",
                    f"{e['cer']['p95']:.2f}",
                ]
                if "cot" in e
                else [None] * 4
            )
            retrieved.append((f"{bands} {phase}", *cells, f"{e['outside_table']:.1%}"))
    tables: dict[tuple[str, ...], list[Any]] = {
        ("input", "A", "B"): changes,
        ("only in one",): [(name,) for name in found["only_in_one"]],
        ("at shared nodes", "median", "largest", "at"): [
            (name, f"{row['median_relative']:.3%}", f"{row['largest_relative']:.3%}", _place(row["at"]))
            for name, row in moved.items()
        ],
        ("reflectance between nodes", "median", "95 %", "worst"): shifts,
        ("retrieved with B, not A", "cot shift", "cot 95 %", "cer shift (µm)", "cer 95 %", "outside"): retrieved,
        ("not compared", "because"): [
            *found["not_compared"].items(),
            *((phase, e["skipped"]) for phase, e in found["effect"].items() if "skipped" in e),
        ],
    }
    for header, rows in tables.items():
        if rows:
            print()
            print_table(header, rows)
    print(
        f"\n{len(found['tables']) - len(moved)} of {len(found['tables'])} variables are identical at the shared nodes."
    )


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
                f"in {worst['in']} at {_place(worst['at'])}"
            )
            print("\n".join(f"likely cause: {cause}" for cause in found["likely_causes"]))
        for name, reason in found["not_compared"].items():
            print(f"not compared: {name} ({reason})")
        if found["damage"] and not worst:
            print(f"but the release is DAMAGED: {'; '.join(found['damage'])}")
    # Later code may add variables to a table. The same code must give the same ones.
    incomplete = found["same_id"] and found["not_compared"]
    raise typer.Exit(1 if found["damage"] or incomplete or (worst and worst["largest_relative"] > tolerance) else 0)


class Format(StrEnum):
    ATBD = "atbd"
    RO_CRATE = "ro-crate"
    ORAC = "orac"


def export(
    release: ReleaseArgument,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A new folder. Default: NAME-vN-FORMAT.")
    ] = None,
    kind: Annotated[
        Format, typer.Option("--format", help="The ATBD's flat table and coefficients, an archive, or tables for ORAC.")
    ] = Format.ATBD,
    raa: Annotated[list[float] | None, typer.Option(help="atbd: only this azimuth. Can be repeated.")] = None,
    licence: Annotated[str | None, typer.Option("--license", help="ro-crate: the licence to state.")] = None,
    store: StoreOption = None,
    settings: Annotated[Path | None, typer.Option(help="orac: a YAML file of channel numbers and noise.")] = None,
    sbdart: SbdartOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a release as text, as an RO-Crate or as tables for ORAC, and print the folder."""
    from lutgen.audit.export import export as write
    from retrieval.release.reader import open_release

    opened = open_release(release, store)
    written = write(opened, output, str(kind), raa=raa, licence=licence, settings=settings, sbdart=sbdart)
    if placeholders := written["placeholders"]:
        say("note: a release does not know its instrument's channel numbers and noise. These are placeholders:")
        for band, figures in placeholders.items():
            say(f"  {band}: {', '.join(figures)}")
        say(f"Fill them in {Path(written['folder']) / 'settings.yaml'}, and export again with --settings.")
    if as_json:
        print_json(written)
    else:
        print(written["folder"])
