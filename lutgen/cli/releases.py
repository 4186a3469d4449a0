"""`lutgen list`, `show` and `verify`."""

from typing import Any

import typer

from lutgen.cli.options import ReleaseArgument
from retrieval.errors import InputError
from retrieval.release.locate import all_releases, locate, read_manifest, store_folder
from retrieval.terminal import JsonFlag, StoreOption, print_json, print_table, say


def list_releases(store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """List the releases in the store."""
    rows = []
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


def show(release: ReleaseArgument, store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """Describe a release: its inputs, grid, errors and fits."""
    from lutgen.store.summary import summary
    from retrieval.release.reader import open_release

    found = summary(open_release(release, store))
    if as_json:
        print_json(found)
    else:
        _print_summary(found)


def _print_summary(found: dict[str, Any]) -> None:
    from lutgen.store.summary import error_rows, facts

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


def verify(release: ReleaseArgument, store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """Check that a release's files and id are as they were published."""
    from lutgen.store.verify import verify as find_problems

    folder = locate(release, store)
    problems = find_problems(folder)
    if as_json:
        print_json({"folder": str(folder), "ok": not problems, "problems": problems})
    else:
        print("\n".join([*problems, f"{folder}: {'DAMAGED' if problems else 'intact'}"]))
    raise typer.Exit(1 if problems else 0)
