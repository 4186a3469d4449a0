"""Draw the figures of docs/physics.md.

python scripts/draw_physics.py RELEASE: RELEASE is one of the recipe `abi`.

The geometry is drawn from direction vectors. Each angle that is drawn must equal what `retrieval.geometry` gives.
"""

import io
import sys
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import retrieval
from retrieval.geometry import relative_azimuth, scattering_angle
from retrieval.release.reader import Release

DOCS = Path(__file__).parents[1] / "docs"
SUN, VIEW, RESULT, GUIDE = "#b36b00", "#0072b2", "#000000", "#777777"
PHASE_COLOURS = {"water": "#d55e00", "ice": "#0072b2"}
ANGLES = {"sza": 30, "vza": 40, "raa": 120}  # of the Nakajima-King diagram
EXAMPLE = {"cot": 12, "cer": 9}  # the water cloud that the page follows


def towards(bearing: float) -> np.ndarray:
    """The unit vector on the page, for a bearing in degrees clockwise from straight up."""
    return np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])


def angle_between(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.degrees(np.arccos(first @ second)))


def write(ax: Axes, place: np.ndarray, text: str, colour: str) -> None:
    ax.text(place[0], place[1], text, color=colour, ha="center", va="center")


def guide(ax: Axes, bearing: float, text: str, colour: str = GUIDE, length: float = 1.0) -> None:
    """A dashed line from the pixel."""
    x, y = length * towards(bearing)
    ax.plot([0, x], [0, y], "--", color=colour, linewidth=0.9)
    write(ax, (length + 0.16) * towards(bearing), text, colour)


def arc(ax: Axes, start: float, end: float, radius: float, text: str, colour: str, text_at: np.ndarray) -> None:
    points = np.array([radius * towards(bearing) for bearing in np.linspace(start, end)])
    ax.plot(points[:, 0], points[:, 1], color=colour, linewidth=1.2)
    write(ax, text_at, text, colour)


def light_path(ax: Axes, sun: float, satellite: float) -> None:
    """Arrows from the sun to the pixel, and on to the satellite. The arguments are their bearings on the page."""
    arrow = {"arrowstyle": "-|>", "linewidth": 2}
    ax.annotate("", (0, 0), tuple(towards(sun)), arrowprops=arrow | {"color": SUN})
    ax.annotate("", tuple(towards(satellite)), (0, 0), arrowprops=arrow | {"color": VIEW})
    write(ax, 1.12 * towards(sun), "sun", SUN)
    write(ax, 1.12 * towards(satellite), "satellite", VIEW)
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.25, 1.3), aspect="equal")
    ax.set_axis_off()


def side_view(ax: Axes, sza: float, vza: float, same_side: bool) -> None:
    """Sun and satellite in one vertical plane, with the sun in the west."""
    sun, satellite = -sza, -vza if same_side else vza
    onward = sun + 180
    raa = float(relative_azimuth(saa=270, vaa=270 if same_side else 90))
    scattering = angle_between(towards(onward), towards(satellite))
    np.testing.assert_allclose(scattering, scattering_angle(sza, vza, raa))

    ax.axhspan(-0.07, 0, color="#dddddd")
    ax.text(-1.15, -0.2, "cloud", color=GUIDE)
    guide(ax, 0, "zenith")
    guide(ax, onward, "\nunscattered\nsunlight", SUN, length=0.8)
    light_path(ax, sun, satellite)
    arc(ax, 0, sun, 0.45, "sza", SUN, 0.57 * towards(sun + 14))
    arc(ax, 0, satellite, 0.72, "vza", VIEW, 0.81 * towards(satellite / 2))
    arc(ax, satellite, onward, 0.28, f"Θ = {scattering:.0f}°", RESULT, np.array([0.58, 0.16]))
    ax.set_title(f"From the side\nraa = {raa:.0f}°: {'backward' if same_side else 'forward'}", fontsize=11)


def view_from_above(ax: Axes, saa: float, vaa: float) -> None:
    onward = saa + 180
    raa = angle_between(towards(onward), towards(vaa))
    np.testing.assert_allclose(raa, relative_azimuth(saa, vaa))

    guide(ax, 0, "north")
    guide(ax, onward, "away from\nthe sun\n", SUN)
    light_path(ax, saa, vaa)
    arc(ax, 0, saa, 0.25, "saa", SUN, 0.4 * towards(saa / 2))
    arc(ax, 0, vaa, 0.62, "vaa", VIEW, 0.77 * towards(saa / 2))
    arc(ax, vaa, onward, 0.45, "raa", RESULT, 0.6 * towards((vaa + onward) / 2))
    ax.set_title(f"From above\nsaa = {saa:g}°, vaa = {vaa:g}°: raa = {raa:.0f}°", fontsize=11)


def geometry() -> Figure:
    figure = Figure((9, 3.6), layout="constrained")
    forward, backward, above = figure.subplots(1, 3)
    side_view(forward, sza=55, vza=25, same_side=False)
    side_view(backward, sza=55, vza=25, same_side=True)
    view_from_above(above, saa=140, vaa=200)
    return figure


def mesh(ax: Axes, lut: Release, band: str, phase: str, radii: list[float]) -> None:
    """Solid lines of constant radius, and dashed lines of constant thickness."""

    def reflectances(cot: object, cer: object) -> list[np.ndarray]:
        return [lut.reflectance(name, phase, cot=cot, cer=cer, **ANGLES) for name in ("vis06", band)]

    colour = PHASE_COLOURS[phase]
    text = {"textcoords": "offset points", "color": colour, "fontsize": 9}
    for cer in radii:
        x, y = reflectances(np.geomspace(0.5, 128, 80), cer)
        ax.plot(x, y, color=colour, linewidth=1.2, label=phase if cer == radii[0] else None)
        ax.annotate(f"{cer:g} µm", (x[-1], y[-1]), (4, 0), va="center", **text)
    for cot in (2, 4, 8, 16, 32, 64):
        x, y = reflectances(cot, np.geomspace(radii[0], radii[-1], 40))
        ax.plot(x, y, "--", color=colour, linewidth=0.7)
        if phase == "water":
            ax.annotate(f"{cot}", (x[0], y[0]), (-4, 4), ha="center", **text)
        else:
            ax.annotate(f"{cot}", (x[-1], y[-1]), (0, -11), ha="center", **text)


def nakajima_king(lut: Release) -> Figure:
    figure = Figure((9, 4), layout="constrained")
    panels = figure.subplots(1, 2)
    for ax, band in zip(panels, ("swir16", "swir37"), strict=True):
        mesh(ax, lut, band, "water", [4, 6, 9, 14, 22])
        mesh(ax, lut, band, "ice", [20, 35, 60] if band == "swir16" else [20, 60])
        example = [lut.reflectance(name, "water", **EXAMPLE, **ANGLES) for name in ("vis06", band)]
        ax.plot(*example, "o", color=RESULT, label="water: cot {cot}, cer {cer} µm".format(**EXAMPLE))
        ax.set_xlabel(f"Reflectance in vis06 ({lut.responses['vis06'].centre_um:.2f} µm)")
        ax.set_ylabel(f"Reflectance in {band} ({lut.responses[band].centre_um:.1f} µm)")
        ax.set_xlim(0, 1.12)
        ax.margins(y=0.08)
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def save(figure: Figure, name: str) -> None:
    """With a palette of 64 colours, which keeps the file small. Pillow comes with Matplotlib."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=100, bbox_inches="tight")
    Image.open(drawn).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(DOCS / name, optimize=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    save(geometry(), "geometry.png")
    save(nakajima_king(retrieval.open_release(sys.argv[1])), "nakajima-king.png")
