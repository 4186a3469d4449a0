"""Arguments and options that several commands take, and how a product is delivered."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from retrieval.errors import InputError
from retrieval.support.files import usable_cores
from retrieval.support.progress import progress
from retrieval.support.terminal import say

if TYPE_CHECKING:
    import xarray as xr

Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="INPUT...", help="A pixel table or scene (CSV, netCDF), or level-1 files or their folder."),
]
Lut = Annotated[str, typer.Option("--lut", metavar="RELEASE", help="A folder, NAME (the newest) or NAME@v2.")]
Output = Annotated[Path, typer.Option("--output", "-o", help="The file to write.")]
Reader = Annotated[
    str | None, typer.Option(metavar="NAME", help="satpy's reader. Default: guessed from the file names.")
]
Plot = Annotated[Path | None, typer.Option(metavar="PNG", help="Also draw a picture.")]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="Of a text table that is not UTF or Windows-1252.")]
Cores = Annotated[int | None, typer.Option(min=1, help="Threads. Default: every core.")]
Ancillary = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Fields such as cloud_mask or tpw, on the scene's grid or over lat and lon."),
]


def require_outputs(
    output: Path | None, plot: Path | None, inputs: list[Path], kinds: tuple[str, ...] = (".nc", ".csv")
) -> None:
    from retrieval.products.write import require_writable

    if output:
        require_writable(output, kinds, inputs)
    if plot:
        require_writable(plot, (".png", ".pdf", ".svg"), inputs)


def with_constants(scene: "xr.Dataset", constants: dict[str, float | None]) -> "xr.Dataset":
    """Options that hold for every pixel. They replace the input's own values."""
    from retrieval.inputs.variables import VARIABLES

    for name, value in constants.items():
        if value is not None:
            kind = VARIABLES[name]
            if not kind.low <= value <= kind.high:
                raise InputError(f"{name} = {value:g} is outside {kind.low:g} to {kind.high:g} ({kind.units}).")
            scene = scene.assign({name: value})
    return scene


@contextmanager
def computing(title: str, cores: int | None) -> Iterator[None]:
    """Show the progress of whatever dask computes within."""
    import dask
    from dask.callbacks import Callback

    with progress(title) as update:

        def step(_key: Any, _result: Any, _graph: Any, state: dict[str, Any], _worker: Any) -> None:
            done = len(state["finished"])
            share = done / (done + sum(len(state[kind]) for kind in ("ready", "waiting", "running")))
            update(share, f"{share:.0%}")

        with dask.config.set(num_workers=cores or usable_cores()), Callback(posttask=step):
            yield
        update(1, "100%")


def deliver(
    product: "xr.Dataset",
    output: Path,
    cores: int | None,
    plot: Path | None,
    draw: Callable[["xr.Dataset", Path], None],
) -> None:
    """Write the product, then describe and draw it from the file, so that nothing is computed twice."""
    import json

    from retrieval.products.write import write_product
    from retrieval.support.netcdf import open_netcdf

    with computing("retrieving", cores):
        product = product.compute() if output.suffix.lower() == ".csv" else product
        write_product(product, output)
    for name, words in json.loads(product.attrs.get("defaults", "{}")).items():
        say(f"default for {name}: {words}")
    with open_netcdf(output) if output.suffix.lower() == ".nc" else product as written:
        _say_outcomes(written["status"])
        if plot:
            draw(written, plot)
    print(output)


def _say_outcomes(status: "xr.DataArray") -> None:
    """How many pixels have each status."""
    from retrieval.flags import meanings

    codes = status.values
    counts = {word: int((codes == code).sum()) for code, word in meanings(status).items()}
    outcomes = ", ".join(f"{count:,} {word}" for word, count in counts.items() if count)
    say(f"{codes.size:,} pixels: {outcomes}")
