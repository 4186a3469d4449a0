"""`lutgen list`, `show` and `verify`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lutgen.cli.options import ReleaseArgument
from retrieval.errors import InputError
from retrieval.release.locate import all_releases, locate, read_manifest, store_folder
from retrieval.support.terminal import JsonFlag, StoreOption, print_json, print_table, say

_SHOWN_LINES = 60


def list_releases(store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """List the releases in the store."""
    rows: list[dict[str, Any]] = []
    for folder in all_releases(store):
        try:
            manifest = read_manifest(folder)
        except InputError as error:
            say(f"warning: {error}")
            continue
        where = {"name": folder.parent.name, "version": int(folder.name[1:]), "folder": str(folder)}
        rows.append(where | {key: manifest.get(key) for key in ("id", "kind", "engine", "sensor", "created")})
    if as_json:
        print_json(rows)
    elif rows:
        print_table(
            ("release", "id", "engine", "sensor", "created"),
            [
                (
                    f"{r['name']}@v{r['version']}",
                    r["id"][:12],
                    r["engine"],
                    (r["sensor"] or {}).get("name"),
                    r["created"],
                )
                for r in rows
            ],
        )
    else:
        say(f"no releases in {store_folder(store)}. Make one with `lutgen build`.")


def show(
    release: ReleaseArgument,
    store: StoreOption = None,
    node: Annotated[
        str | None,
        typer.Option(
            metavar="KEY=VALUE,…", help="Trace one node to its decks: band=vis06,phase=water,cer=8,cot=4,sza=30."
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Describe a release, or trace one of its nodes to the decks and raw output behind it."""
    from lutgen.audit.trace import trace
    from lutgen.report.summary import summary
    from retrieval.release.reader import open_release

    opened = open_release(release, store, verify=False)  # tracing a node shows where a damaged table departs
    found = summary(opened) if node is None else trace(opened, node)
    (print_json if as_json else _print_summary if node is None else _print_trace)(found)


def _print_trace(found: dict[str, Any]) -> None:
    print(f"{found['table']} at {', '.join(f'{key}={value}' for key, value in found['node'].items())}")
    for name, value in found["values"].items():
        print(f"  {name} = {value}")
    print(found["method"])
    for name, text in found["files"].items():
        lines = text.splitlines()
        more = [f"… {len(lines) - _SHOWN_LINES} more lines; --json gives all"] if len(lines) > _SHOWN_LINES else []
        print("\n".join([f"\n--- runs.zip: {name} ---", *lines[:_SHOWN_LINES], *more]))


def _print_summary(found: dict[str, Any]) -> None:
    from lutgen.report.summary import error_rows, facts

    for name, value in facts(found).items():
        print(f"{name:<12}{value}")
    print()
    print_table(("axis", "nodes", "from", "to"), [(name, len(n), n[0], n[-1]) for name, n in found["grid"].items()])
    print()
    print_table(
        ("check", "status", ""),
        [
            (name, check["status"], line)
            for name, check in found["checks"].items()
            for line in check["message"].split("\n")
        ],
    )
    if rows := error_rows(found):
        print()
        print_table(("relative error", "points", "median", "95 %", "worst"), rows)
    if found["fits"]:
        print()
        print_table(
            ("cost in reflectance", "bias", "rms", "95 %", "worst"),
            [(name, *cost.values()) for name, cost in found["fits"].items()],
        )
    messages = "\n".join(check["message"] for check in found["checks"].values())
    for warning in found["warnings"]:
        if warning not in messages:
            print(f"warning: {warning}")


def verify(
    release: Annotated[
        str, typer.Argument(metavar="RELEASE", help="A release, or a product: then the release that made it.")
    ],
    store: StoreOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Check that a release's files and id are as they were published."""
    from lutgen.audit.products import altered_copy, releases_behind
    from lutgen.store.verify import verify as find_problems

    reports, is_file = [], Path(release).is_file()
    for folder in releases_behind(Path(release), store) if is_file else [locate(release, store)]:
        problems = find_problems(folder) + (altered_copy(Path(release), folder) if is_file else [])
        reports.append({"folder": str(folder), "ok": not problems, "problems": problems})
        if not as_json:
            print("\n".join([*problems, f"{folder}: {'DAMAGED' if problems else 'intact'}"]))
    if as_json:
        print_json(reports[0] if len(reports) == 1 else reports)
    raise typer.Exit(0 if all(report["ok"] for report in reports) else 1)
