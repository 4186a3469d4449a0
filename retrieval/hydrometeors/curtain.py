"""A curtain plot of the three classifications."""

from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from retrieval.hydrometeors.kinds import Hydrometeor
from retrieval.products.plots import class_panel, save

_COLOURS = (
    "#ffffff #d55e00 #e69f00 #56b4e9 #0072b2 #332288 #ddcc77 #aa4499 #117733 #999999 #cc79a7 #999933 #44aa99 #000000"
)


def curtain(product: xr.Dataset, path: Path) -> None:
    colours = dict(zip((kind.name.lower().replace("_", " ") for kind in Hydrometeor), _COLOURS.split(), strict=True))
    figure = Figure((11, 8), layout="constrained")
    rows = figure.subplots(3, sharex=True)
    for axes, name in zip(rows, ("lidar_type", "radar_type", "hydrometeor_type"), strict=True):
        panel = class_panel(name, product[name].values.T, colours)
        shown = axes.pcolormesh(
            range(product.sizes["profile"]),
            product["height"],
            panel.values,
            cmap=panel.colours,
            norm=panel.norm,
            rasterized=True,
        )
        axes.set(title=product[name].attrs["long_name"], ylabel="height (km)")
    rows[-1].set_xlabel("profile")
    bar = figure.colorbar(shown, ax=rows, ticks=range(len(colours)))
    bar.set_ticklabels(list(colours))
    bar.minorticks_off()
    figure.suptitle(product.attrs["comment"], size=10)
    save(figure, path)
