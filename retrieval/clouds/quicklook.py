"""A quick-look picture of a cloud product."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from retrieval.products.plots import Panel, caption, class_panel, draw, save, thinned

PHASE_COLOURS = {"clear": "#ffffff", "water": "#e69f00", "ice": "#0072b2", "mixed": "#cc79a7", "uncertain": "#555555"}


def quicklook(product: xr.Dataset, path: Path) -> None:
    """Grey is no value: clear, night or any other status."""
    data = thinned(product, ("phase", "cot", "cer", "ctp", "status", "lat", "lon"))
    panels = [
        class_panel("Phase", np.nan_to_num(data["phase"].values, nan=-1), PHASE_COLOURS),
        Panel(
            "Optical thickness",
            np.maximum(data["cot"].values, 0.01),
            "viridis",
            LogNorm(0.5, 100),
            (0.5, 1, 3, 10, 30, 100),
        ),
        Panel("Effective radius (µm)", data["cer"].values, "plasma", LogNorm(4, 64), (4, 8, 16, 32, 64)),
        Panel("Cloud-top pressure (hPa)", data["ctp"].values, "turbo", Normalize(100, 1000)),
    ]
    figure = Figure((11, 9), layout="constrained")
    for axes, panel in zip(figure.subplots(2, 2).flat, panels, strict=True):
        draw(axes, panel, data)
    figure.suptitle(caption(data))
    save(figure, path)
