"""The result of `lutgen.diff` in words and tables, for the terminal and for the page."""

from collections.abc import Sequence
from textwrap import shorten
from typing import Any, NamedTuple

Found = dict[str, Any]
_MAIN = ("reflectance", "emissivity", "transmittance", "gas_transmittance")  # what a band's signal is made of
_TRAINED = ("radar_diagram.nc", "variability.nc")
_MOST_NAMED = 6


class Section(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def amount(value: float, measure: str, sign: str = "") -> str:
    if measure == "K":
        return f"{value:{sign}.2f} K"
    if measure == "absolute":
        return f"{value:{sign}.4f}"
    return f"{value:{sign}.2%}" if abs(value) < 1 else f"{value:{sign},.0%}"


def place(at: dict[str, Any]) -> str:
    return ",".join(f"{key}={value if isinstance(value, str) else format(value, 'g')}" for key, value in at.items())


def subject(row: Found) -> str:
    return f"{row['table']}: {row['variable']}" + (f", {row['band']}" if row["band"] else "")


def leading_rows(found: Found) -> list[Found]:
    """Of `bands`: the temperatures, then what signals are made of, or what was trained. The largest lead in each."""
    rows = sorted(found["bands"], key=lambda row: -row["largest"])
    temperatures = [row for row in rows if row["measure"] == "K"]
    fits = [row for row in rows if row["variable"] == "thermal fit as reflectance"]
    main = [row for name in _MAIN for row in rows if row["variable"] == name]
    trained = [row for row in rows if row["table"] in _TRAINED]
    return temperatures + fits + main + trained


def _row_in_words(row: Found) -> str:
    beyond = f"{row['nodes_beyond_notable']:,} of {row['nodes']:,} nodes"
    if row["measure"] == "class":
        return f"{subject(row)}: another class at {beyond}."
    largest, median, notable = (amount(row[key], row["measure"]) for key in ("largest", "median", "notable"))
    return f"{subject(row)}: up to {largest} apart (median {median}; {beyond} beyond {notable})."


def _table_lines(found: Found) -> list[str]:
    """The worst band of each quantity. Emissivity and gas lead only if nothing else does: `signals` covers them."""
    worst: dict[str, Found] = {}
    for row in leading_rows(found):
        if row["measure"] == "K" or row["variable"] == "reflectance" or not worst:
            worst.setdefault(row["variable"], row)
    lines = [_row_in_words(row) for row in worst.values()]
    if not lines and found["bands"]:
        lines = [f"At shared nodes, only {_first_few(sorted({row['table'] for row in found['bands']}))} differ."]
    elif not lines and not all(row["identical"] for row in found["tables"].values()):
        lines = ["The two list different clouds. Those that they share, if any, agree."]
    elif not lines:
        lines = ["The tables agree at every node that they share." if found["tables"] else "No table can be compared."]
    for measure in ("K", "relative"):
        spreads = [
            (spread["worst"], band, level)
            for band, signal in found["signals"].items()
            for level, spread in signal["levels"].items()
            if spread and spread["worst"] > 0 and signal["measure"] == measure
        ]
        if spreads:
            size, band, level = max(spreads)
            quantity = "temperatures" if measure == "K" else "reflectances"
            lines.append(f"Simulated {quantity}: up to {amount(size, measure)} apart ({band}, {level} clouds).")
    return lines


def _method_in_words(shifts: Found) -> str:
    levels = shifts["levels"].values()
    parts = []
    for name, word, form in (
        ("cot", "thickness", "{:.1%}"),
        ("cer", "radius", "{:.2f} µm"),
        ("ctp", "top", "{:.1f} hPa"),
    ):
        spreads = [level[name] for level in levels if level[name]]
        if any(spread["worst"] for spread in spreads):
            parts.append(f"{word} {form.format(max(spread['p95'] for spread in spreads))}")
    for name, words in (("phase_changed", "change phase"), ("lost", "lost"), ("gained", "gained")):
        if count := sum(level[name] for level in levels):
            parts.append(f"{count:,} {words}")
    if not any(level["retrieved"][0] or level["retrieved"][1] for level in levels):
        parts.append("no thickness or radius with either release")
    return ", ".join(parts) or "no change"


def _method_lines(found: Found) -> list[str]:
    methods = found["methods"]
    reasons = {shifts.get("skipped") for shifts in methods.values()}
    if len(reasons) == 1 and None not in reasons:
        return [f"No cloud method was run: {reasons.pop()}"] if "clouds" in found["kinds"] else []
    lines = []
    if run := [shifts for shifts in methods.values() if "levels" in shifts]:
        clouds = sum(level["clouds"] for level in run[0]["levels"].values())
        lines.append(f"On {clouds:,} simulated clouds, B shifts (95th percentile, at the height that shifts most):")
    by_outcome: dict[str, list[str]] = {}
    for method, shifts in methods.items():
        words = f"not run: {shifts['skipped']}" if "skipped" in shifts else _method_in_words(shifts)
        by_outcome.setdefault(words, []).append(method)
    return lines + [f"  {', '.join(names)}: {words}" for words, names in by_outcome.items()]


def _first_few(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _causes(found: Found) -> str:
    keys = dict.fromkeys(key.partition(".")[0] for key in found["recipe"])
    causes = [key for key in keys if key not in ("name", "description")]
    if found["responses"]:
        causes.insert(0, "responses")
    causes += [name for name in found["inputs"] if name not in ("recipe", "responses")]
    causes += [f"version of {name}" for name in found["software"]]
    return _first_few(causes)


def headline(found: Found) -> list[str]:
    """The few lines that matter."""
    first, second = found["releases"]
    lines = [f"A = {first}, B = {second}: {'the same id' if found['same_id'] else 'different ids'}"]
    if len(set(found["kinds"])) > 1:
        lines.append("They are of different kinds: {} and {}.".format(*found["kinds"]))
    elif causes := _causes(found):
        lines.append(f"Inputs that differ: {causes}.")
    if files := found["source_files"]:
        lines.append(f"Source files that differ: {_first_few(list(files))}.")
    elif files is None and "code" in found["inputs"]:
        lines.append("The source files that differ cannot be named: a release of format 1 does not list them.")
    for side, problems in zip("AB", found["damaged"], strict=True):
        if problems:
            lines.append(f"{side} is not as it was published ({_first_few(problems)}). Run `lutgen verify`.")
    if found["same_numbers"]:
        return [*lines, "They hold the same numbers, so no retrieval was run."]
    lines += _table_lines(found)
    if found["not_compared"]:
        lines.append(f"Variables that could not be compared: {len(found['not_compared'])}.")
    return lines + _method_lines(found)


def _band_cells(row: Found) -> list[str]:
    is_class = row["measure"] == "class"
    sizes = ["-" if is_class else amount(row[key], row["measure"]) for key in ("median", "p95", "largest")]
    return [subject(row), *sizes, *(f"{value:.5g}" for value in row["values"]), place(row["at"])]


def _shift_cells(spread: Found | None, form: str) -> list[str]:
    return [format(spread["shift"], "+" + form), format(spread["p95"], form)] if spread else ["-", "-"]


def _methods(found: Found) -> Section:
    rows = []
    for method, shifts in found["methods"].items():
        for name, level in shifts.get("levels", {}).items():
            lost = f"{level['lost']} ({next(iter(level['lost_to']))})" if level["lost"] else 0
            rows.append(
                [
                    f"{method}, {name}",
                    *_shift_cells(level["cot"], ".1%"),
                    *_shift_cells(level["cer"], ".2f"),
                    *_shift_cells(level["ctp"], ".1f"),
                    level["phase_changed"],
                    f"{level['retrieved'][0]}/{level['clouds']}",
                    level["gained"],
                    lost,
                ]
            )
    header = (
        "method, tops",
        "cot",
        "95 %",
        "cer (µm)",
        "95 %",
        "ctp (hPa)",
        "95 %",
        "other phase",
        "with A",
        "gained",
        "lost",
    )
    return Section("Retrieved with B, less with A: the median shift, and the size that 95 % stay within", header, rows)


def _signals(found: Found) -> Section:
    rows = []
    for band, signal in found["signals"].items():
        spreads, measure = signal["levels"].values(), signal["measure"]
        if any(spread and spread["worst"] for spread in spreads):
            cells = [
                f"{amount(spread['shift'], measure, '+')} ({amount(spread['worst'], measure)})" if spread else "-"
                for spread in spreads
            ]
            rows.append([band, *cells])
    levels = next(iter(found["signals"].values()))["levels"] if rows else ()
    return Section("Simulated with B, less with A: the median, and the largest size", ("band", *levels), rows)


def _between_nodes(found: Found) -> Section:
    rows = [
        (f"{band} {phase}", *(f"{sizes[key]:.3%}" for key in ("median", "p95", "worst")))
        for phase, effect in found["effect"].items()
        for band, sizes in effect.get("reflectance", {}).items()
        if sizes["worst"]
    ]
    return Section("The cubes, over a black ground", ("reflectance between nodes", "median", "95 %", "worst"), rows)


def _not_compared(found: Found) -> Section:
    grouped: dict[tuple[str, str], list[str]] = {}
    for name, reason in found["not_compared"].items():
        table, _, variable = name.partition(": ")
        grouped.setdefault((table, reason), []).append(variable)
    rows = [(table, reason, _first_few(variables)) for (table, reason), variables in grouped.items()]
    rows += [(phase, effect["skipped"], "") for phase, effect in found["effect"].items() if "skipped" in effect]
    return Section("Left out", ("not compared", "because", "variables"), rows)


def _cubes_alone(found: Found) -> Section:
    rows = [
        [
            f"{bands} {phase}",
            *_shift_cells(one.get("cot"), ".2%"),
            *_shift_cells(one.get("cer"), ".2f"),
            f"{one['outside_table']:.1%}",
        ]
        for phase, effect in found["effect"].items()
        for bands, one in effect.get("retrieved", {}).items()
        if any(effect["reflectance"][band]["worst"] for band in bands.split("+"))
    ]
    header = ("bands", "cot", "95 %", "cer (µm)", "95 %", "outside")
    return Section("Each pair of cubes alone, with no emission and at the tables' own tops", header, rows)


def _inputs(found: Found) -> Section:
    rows = [
        (name, *(digest[:12] if digest else "-" for digest in pair))
        for name, pair in found["inputs"].items()
        if name not in ("recipe", "responses")
    ]
    for kind, prefix in (("recipe", "recipe: "), ("responses", "centre (µm) of "), ("software", "version of ")):
        rows += [
            (prefix + name, *(shorten(str(value), 50, placeholder=" …") for value in pair))
            for name, pair in found[kind].items()
        ]
    if len(set(found["revisions"])) > 1:
        rows.append(("lutgen", *(revision or "not recorded" for revision in found["revisions"])))
    return Section("Inputs", ("input", "A", "B"), rows)


def sections(found: Found) -> dict[str, Section]:
    """The tables that have rows, in order of importance."""
    leading = leading_rows(found)
    others: dict[tuple[str, str], Found] = {}
    for row in sorted(found["bands"], key=lambda row: -row["largest"]):
        if row not in leading:
            others.setdefault((row["table"], row["variable"]), row)
    by_band = ("variable", "median", "95 %", "largest", "A", "B", "worst node")
    tables = {
        "methods": _methods(found),
        "bands": Section("At shared nodes, by band", by_band, [_band_cells(row) for row in leading]),
        "signals": _signals(found),
        "reflectance": _between_nodes(found),
        "cubes": _cubes_alone(found),
        "inputs": _inputs(found),
        "source": Section("Code that decides numbers", ("file", "in B"), list((found["source_files"] or {}).items())),
        "others": Section(
            "Other variables, each in its worst band", by_band, [_band_cells(others[key]) for key in sorted(others)]
        ),
        "files": Section("Files", ("only in one",), [(name,) for name in found["only_in_one"]]),
        "skipped": _not_compared(found),
    }
    return {name: table for name, table in tables.items() if table.rows}
