"""Printing a product's chain, for `lutgen show PRODUCT`."""

from collections.abc import Iterable, Iterator
from typing import Any

from retrieval.support.version import version_in_words

Row = tuple[str, object]


def print_chain(chain: dict[str, Any]) -> None:
    print(chain["product"] + (f": {chain['title']}" if chain["title"] else ""))
    _section("Inputs", _input_rows(chain))
    _section("Settings", _setting_rows(chain["settings"] or {}))
    _section("In place of absent inputs", chain["defaults"].items())
    _section("Retrieval", [("lutgen", version_in_words(chain["retrieval"]))] if chain["retrieval"] else [])
    for release in chain["releases"]:
        _print_release(release)
    if chain["not_recorded"]:
        print(f"\nNot recorded: {'; '.join(chain['not_recorded'])}.")
    for note in chain["notes"]:
        print(f"note: {note}")


def _section(title: str, rows: Iterable[Row]) -> None:
    filled = [(name, value) for name, value in rows if value is not None]
    if filled:
        width = max(len(name) for name, _ in filled)
        print(f"\n{title}")
        for name, value in filled:
            print(f"  {name:<{width}}  {value}")


def _file_rows(inputs: list[dict[str, Any]], indent: str = "") -> Iterator[Row]:
    for entry in inputs:
        words = [entry["sha256"], entry["name"], f"({entry['note']})" if "note" in entry else None]
        yield indent + entry["role"], "  ".join(filter(None, words))
        yield from _file_rows(entry.get("made_from", []), indent + "  ")


def _input_rows(chain: dict[str, Any]) -> Iterator[Row]:
    yield from _file_rows(chain["inputs"] or [])
    if names := chain["changed_after_reading"]:
        yield "changed", f"altered, added or removed after reading: {', '.join(names)}"
    if names := chain["not_compared"]:
        yield "not compared", f"loaded or made lazy after reading, which would hide a change: {', '.join(names)}"


def _setting_rows(settings: dict[str, Any], prefix: str = "") -> Iterator[Row]:
    """A group of thresholds takes one line."""
    for name, value in settings.items():
        if not isinstance(value, dict):
            yield prefix + name, value
            continue
        single = [f"{key}={item}" for key, item in value.items() if not isinstance(item, dict)]
        yield prefix + name, ", ".join(single) or None
        groups = {key: item for key, item in value.items() if isinstance(item, dict)}
        yield from _setting_rows(groups, f"{prefix}{name}.")


def _print_release(release: dict[str, Any]) -> None:
    rows: list[Row] = [("name", release["release"]), ("id", release["id"]), ("digest", release["manifest_digest"])]
    if release["folder"] is None:
        advice = "not in the store, so its code, models and decks cannot be shown. Try --store."
        _section("Release", [*rows, ("folder", advice)])
        return
    rows += [("folder", f"{release['folder']}: {'intact' if release['ok'] else 'DAMAGED'}")]
    rows += [("problem", problem) for problem in release["problems"]]
    rows += [("built", f"{release['created']} by {release['created_by']}"), *release["inputs"].items()]
    _section("Release", rows)

    code = release["code"]
    software = ", ".join(f"{name} {version}" for name, version in release["software"].items() if name != "lutgen")
    _section("Code of the release", [("lutgen", version_in_words(code)), ("digest", code["digest"]), ("on", software)])

    models = [(name, f"{model['sha256']}  {model['from']}") for name, model in release["models"].items()]
    _section("Models", [("engine", release["engine"]), *models, *release["particles"].items()])

    decks = release["decks"]
    if decks["runs"]:
        rows = [("template", f"{value}  {name}") for name, value in release["templates"].items()]
        rows += [("runs", f"{decks['sha256']}  {decks['file']}, with the decks and output of {decks['runs']:,} runs")]
        rows += [("one node", f"lutgen show {release['folder']} --node KEY=VALUE,…")]
        _section("Decks", rows)
