"""A quick-look picture of a cloud product: the imagery, and the results beside it."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from retrieval.clouds.imagery import BANDS, imagery_panels
from retrieval.clouds.quality import Status
from retrieval.products.plots import BLANK, Gap, Panel, caption, class_panel, draw, save, thinned

PHASE_COLOURS = {"clear": "#ffffff", "water": "#e69f00", "ice": "#0072b2", "mixed": "#009e73", "uncertain": "#555555"}
_LAYER_COLOURS = {"one layer": "#a6cee3", "multilayer": "#6a3d9a"}
_NIGHT, _FAILED, _TOO_THICK = "#8a8f98", "#ff00c8", "#f6b8b0"  # none is in any scale
_RADIUS_COLOURS = LinearSegmentedColormap.from_list("radius", ["#fde08a", "#f08c1e", "#a8321e", "#3b1053"])
_WATER_TO_ICE = LinearSegmentedColormap.from_list("ice", [PHASE_COLOURS["water"], "#7a9a78", PHASE_COLOURS["ice"]])
_RESULTS = ("phase", "cot", "cer", "ctp", "cloud_probability", "ice_probability", "multilayer")
_NO_INPUT = (Status.MISSING_INPUT, Status.OFF_DISK)
_COLUMNS, _PANEL_INCHES = 3, 3.5


def quicklook(product: xr.Dataset, path: Path) -> None:
    save(quicklook_figure(product), path)


def quicklook_figure(product: xr.Dataset) -> Figure:
    """A pixel without a value has the colour of the reason: clear, night, too thick, failed or no input."""
    data = thinned(product, (*_RESULTS, *BANDS, "status", "lat", "lon", "time"))
    results = [panel._replace(gaps=_gaps(panel, data["status"].values)) for panel in _result_panels(data)]
    panels = imagery_panels(data) + results

    columns = 2 if len(panels) == 4 else _COLUMNS
    rows = -(-len(panels) // columns)
    shape = data["status"].shape
    height = _PANEL_INCHES * (np.clip(shape[0] / shape[1], 0.55, 1.4) if len(shape) == 2 else 0.8)
    figure = Figure((columns * (_PANEL_INCHES + 1.2), rows * (height + 0.6) + 0.7), layout="compressed")
    for index, panel in enumerate(panels, 1):
        draw(figure.add_subplot(rows, columns, index), panel, data)

    used = {gap.label: gap.colour for panel in results for gap in panel.gaps}
    if used:
        keys = [Patch(facecolor=colour, edgecolor="black", linewidth=0.5, label=word) for word, colour in used.items()]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    method = data.attrs.get("method") and f"method {data.attrs['method']}"
    figure.suptitle(" · ".join(filter(None, [caption(data), method])))
    return figure


def _result_panels(data: xr.Dataset) -> list[Panel]:
    is_too_thick = data["status"].values == Status.TOO_THICK  # its value is little more than a lower limit
    thickness = np.where(is_too_thick, np.nan, np.maximum(data["cot"].values, 0.1))
    panels = [
        class_panel("Phase", np.nan_to_num(data["phase"].values, nan=-1), PHASE_COLOURS),
        Panel("Optical thickness", thickness, "viridis", LogNorm(0.3, 100), (0.3, 1, 3, 10, 30, 100)),
        Panel("Effective radius (µm)", data["cer"].values, _RADIUS_COLOURS, LogNorm(4, 64), (4, 8, 16, 32, 64)),
        Panel("Cloud-top pressure (hPa)", data["ctp"].values, "turbo", Normalize(100, 1000), downward=True),
    ]
    if data.attrs.get("method") == "joint":  # under another method, variables of these names are the user's own
        is_clear = data["status"].values == Status.CLEAR
        ice = np.where(is_clear, np.nan, data["ice_probability"].values)
        layers = np.where(is_clear, -1, np.nan_to_num(data["multilayer"].values, nan=-1))
        panels += [
            Panel("Probability of cloud", data["cloud_probability"].values, "Blues", Normalize(0, 1)),
            Panel("Probability of ice", ice, _WATER_TO_ICE, Normalize(0, 1)),
            class_panel("Layers", layers, _LAYER_COLOURS),
        ]
    return panels


def _gaps(panel: Panel, status: np.ndarray) -> list[Gap]:
    """The reasons for the pixels that this panel lacks."""
    is_clear, is_night, has_no_input = status == Status.CLEAR, status == Status.NIGHT, np.isin(status, _NO_INPUT)
    is_too_thick = status == Status.TOO_THICK
    reasons = [
        Gap("clear", PHASE_COLOURS["clear"], is_clear),
        Gap("too dark to retrieve", _NIGHT, is_night),
        Gap("too thick to measure", _TOO_THICK, is_too_thick),
        Gap("failed (see status)", _FAILED, ~(is_clear | is_night | is_too_thick | has_no_input)),
        Gap("no input", BLANK, has_no_input),
    ]
    gaps = [reason._replace(where=reason.where & np.isnan(panel.values)) for reason in reasons]
    return [gap for gap in gaps if gap.where.any()]
