"""`retrieve compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from retrieval.cli.options import Plot, renames
from retrieval.support.terminal import JsonFlag, print_json, print_table


def compare(
    product: Annotated[Path, typer.Argument(metavar="PRODUCT", help="A product, netCDF or CSV.")],
    reference: Annotated[
        Path, typer.Argument(metavar="REFERENCE", help="With the product's names, or ref_cot…; or AERONET.")
    ],
    max_km: Annotated[float, typer.Option(help="The greatest distance within a pair.")] = 5,
    minutes_before: Annotated[float, typer.Option(help="How much earlier than the product the reference may be.")] = 8,
    minutes_after: Annotated[float, typer.Option(help="How much later.")] = 30,
    homogeneous: Annotated[
        bool, typer.Option(help="Keep only where a reference image is uniform over 5 × 5 pixels.")
    ] = True,
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Also write the scores as JSON.")] = None,
    plot: Plot = None,
    as_json: JsonFlag = False,
    rename: Annotated[
        list[str] | None, typer.Option(metavar="THEIRS=OURS", help="Of a column of the reference. Can be repeated.")
    ] = None,
) -> None:
    """Score a product against a reference."""
    from retrieval.validation.compare import compare as score

    report = score(
        product,
        reference,
        max_km=max_km,
        minutes_before=minutes_before,
        minutes_after=minutes_after,
        homogeneous=homogeneous,
        output=output,
        plot=plot,
        rename=renames(rename),
    )
    (print_json if as_json else _print)(report)


def _print(report: dict[str, Any]) -> None:
    print(f"{report['pairs']:,} pairs, {report['collocation']}. Homogeneity filters {report['homogeneity_filters']}.")
    for name, splits in report["variables"].items():
        keys = [key for key in splits["all"] if key not in ("classes", "table")]
        print()
        print_table((name, *keys), [(split, *(score[key] for key in keys)) for split, score in splits.items()])
        if classes := splits["all"].get("classes"):
            print()
            rows = zip(classes, splits["all"]["table"], strict=True)
            print_table(("product \\ reference", *classes), [(word, *row) for word, row in rows])
