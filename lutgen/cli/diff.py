"""`lutgen diff`."""

from textwrap import shorten
from typing import Annotated, Any

import typer

from lutgen.cli.options import place_in_words
from retrieval.support.terminal import JsonFlag, StoreOption, print_json, print_table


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
            (name, f"{row['median_relative']:.3%}", f"{row['largest_relative']:.3%}", place_in_words(row["at"]))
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
