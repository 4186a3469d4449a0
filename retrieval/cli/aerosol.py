"""`retrieve aerosol`, `surface` and `hourly`."""

from pathlib import Path
from typing import Annotated

import typer

from retrieval.cli.options import (
    Ancillary,
    Cores,
    Encoding,
    Inputs,
    Lut,
    Output,
    Plot,
    Reader,
    deliver,
    require_outputs,
    with_constants,
)
from retrieval.support.terminal import StoreOption


def aerosol(
    inputs: Inputs,
    lut: Lut,
    output: Output,
    store: StoreOption = None,
    reader: Reader = None,
    ancillary: Ancillary = None,
    surface: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A composite from `retrieve surface`, for land.")
    ] = None,
    wind_speed: Annotated[float | None, typer.Option(metavar="M/S", help="Over the sea, for every pixel.")] = None,
    noise: Annotated[float, typer.Option(help="Relative uncertainty of each measurement.")] = 0.02,
    plot: Plot = None,
    encoding: Encoding = None,
    cores: Cores = None,
) -> None:
    """Retrieve aerosol optical thickness at 500 nm. An image needs a cloud mask: give a cloud product as
    --ancillary.
    """
    from retrieval.aerosol.chain import retrieve_aerosol
    from retrieval.aerosol.quicklook import quicklook
    from retrieval.aerosol.surface import with_surface
    from retrieval.inputs.ancillary import with_file
    from retrieval.inputs.sources import expand, one_scene
    from retrieval.release.reader import open_release
    from retrieval.support.netcdf import load_netcdf

    paths = expand(inputs)
    require_outputs(output, plot, [*paths, *(ancillary or []), *filter(None, [surface])])
    release = open_release(lut, store)
    scene = with_constants(one_scene(paths, release, reader, encoding), {"wind_speed": wind_speed})
    for path in ancillary or []:
        scene = with_file(scene, path)
    scene = with_surface(scene, load_netcdf(surface)) if surface else scene
    deliver(retrieve_aerosol(scene, release, noise=noise, cores=cores), output, cores, plot, quicklook)


def surface(inputs: Inputs, lut: Lut, output: Output, store: StoreOption = None, reader: Reader = None) -> None:
    """Make the land's surface reflectance for `retrieve aerosol`, from about a month of scenes on one grid."""
    from retrieval.aerosol.surface import surface_composite
    from retrieval.inputs.sources import expand, scenes
    from retrieval.release.reader import open_release
    from retrieval.support.netcdf import write_netcdf

    paths, release = expand(inputs), open_release(lut, store)
    require_outputs(output, None, paths, (".nc",))
    write_netcdf(surface_composite(scenes(paths, release, reader), release), output, compress=True)
    print(output)


def hourly(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="PRODUCT...", help="Aerosol products on one grid, ten minutes apart.")
    ],
    lut: Lut,
    output: Output,
    store: StoreOption = None,
    plot: Plot = None,
    cores: Cores = None,
) -> None:
    """Screen and merge a series into AOT_pure and AOT_merged, with a release from `lutgen train variability`."""
    from retrieval.aerosol.hourly import combine_hourly
    from retrieval.aerosol.quicklook import quicklook
    from retrieval.aerosol.series import open_series
    from retrieval.inputs.sources import expand
    from retrieval.release.reader import open_release

    paths = expand(inputs)
    require_outputs(output, plot, paths, (".nc",))
    deliver(combine_hourly(open_series(paths), open_release(lut, store)), output, cores, plot, quicklook)
