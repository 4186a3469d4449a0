"""A quick-look picture of an aerosol product; of its last scene, for a series."""

from pathlib import Path

import xarray as xr
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from retrieval.flags import meanings
from retrieval.products.plots import Panel, caption, class_panel, draw, save, thinned

_COLOURS = (
    "#009e73",
    "#ffffff",
    "#222222",
    "#999999",
    "#d55e00",
    "#cc79a7",
    "#e69f00",
    "#f0e442",
    "#b5a58c",
    "#0072b2",
)


def quicklook(product: xr.Dataset, path: Path) -> None:
    names = (
        ("aot", "aot_pure", "aot_merged") if "aot_merged" in product else ("aot", "aot_uncertainty", "fine_fraction")
    )
    data = thinned(product, (*names, "status", "lat", "lon"))
    panels = [
        Panel(name, data[name].values, "viridis", Normalize(0, 0.2 if "uncertainty" in name else 1)) for name in names
    ]
    panels.append(
        class_panel(
            "status", data["status"].values, dict(zip(meanings(data["status"]).values(), _COLOURS, strict=False))
        )
    )
    figure = Figure((12, 9), layout="constrained")
    for axes, panel in zip(figure.subplots(2, 2).flat, panels, strict=True):
        draw(axes, panel, data)
    figure.suptitle(caption(data))
    save(figure, path)
