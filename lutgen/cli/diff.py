"""`lutgen diff`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from retrieval.support.terminal import JsonFlag, StoreOption, print_json, print_table, say


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help="A release: a folder, NAME or NAME@v2.")],
    second: Annotated[str, typer.Argument(metavar="B", help="The release that is compared with it.")],
    store: StoreOption = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw the differences in one page.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say which inputs of two releases differ, how far the numbers moved, and what that does to each cloud method."""
    from lutgen.audit.diff import diff as compare

    (print_json if as_json else _print_diff)(compare(first, second, store=store, html=html))
    if html:
        say(f"wrote {html}")


def _print_diff(found: dict[str, Any]) -> None:
    from lutgen.report.diff_words import sections

    print("\n".join(found["summary"]))
    for section in sections(found).values():
        print(f"\n{section.title}:")
        print_table(section.header, section.rows)
    identical = sum(row["identical"] for row in found["tables"].values())
    print(f"\n{identical} of {len(found['tables'])} variables are identical at the shared nodes.")
