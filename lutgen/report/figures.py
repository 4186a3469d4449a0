"""The figures of a cloud release."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lutgen.kinds.clouds.fits.thermal import fitted_radiances
from retrieval.radiometry import Band
from retrieval.release.reader import Release

UNIT = "W m⁻² sr⁻¹ µm⁻¹"
COLOURS = {"water": "#d55e00", "ice": "#0072b2"}


def panels(columns: int, rows: int = 1, height: float = 3.9) -> tuple[Figure, Any]:
    """Fixed margins: an automatic layout would draw everything twice."""
    figure = Figure((min(11, 5.5 * columns), height * rows))
    figure.subplots_adjust(
        0.07 if columns > 1 else 0.14, 0.55 / (height * rows), 0.98, 1 - 0.32 / (height * rows), 0.28, 0.42
    )
    return figure, figure.subplots(rows, columns, squeeze=False)


def responses(bands: Mapping[str, Band]) -> Figure:
    groups = [{role: band for role, band in bands.items() if (band.centre_um > 3) == long} for long in (False, True)]
    groups = [group for group in groups if group]
    figure, axes = panels(len(groups), height=3.2)
    for ax, group in zip(axes.flat, groups, strict=True):
        for role, band in group.items():
            ax.plot(np.pad(band.wavelength_um, 1, "edge"), np.pad(band.response, 1), label=role)
        ax.set(xlabel="wavelength (µm)", ylabel="response", ylim=(0, 1.35))
        ax.legend(ncols=5, fontsize=8, loc="upper center", frameon=False, columnspacing=1, handlelength=1)
    return figure


def typical_geometry(release: Release) -> dict[str, float]:
    table = release.table(f"cloud_{release.phases[0]}")
    return {
        axis: float(table[axis].sel({axis: aim}, method="nearest"))
        for axis, aim in (("sza", 40), ("vza", 30), ("raa", 90))
    }


def _some(nodes: np.ndarray, count: int) -> np.ndarray:
    return np.unique(np.linspace(0, nodes.size - 1, min(count, nodes.size)).round().astype(int))


def mesh(
    ax: Axes, x: np.ndarray, y: np.ndarray, cer: np.ndarray, cot: np.ndarray, colour: str, labels: bool = True
) -> None:
    """Lines of constant radius (solid) and thickness (dashed), from [cer, cot] arrays."""
    last = np.inf
    for i in _some(cer, 7):
        ax.plot(x[i], y[i], color=colour, linewidth=1.1)
        if labels and abs(y[i, -1] - last) > 0.04 * np.ptp(y):
            last = y[i, -1]
            ax.annotate(f" {cer[i]:g} µm", (x[i, -1], y[i, -1]), fontsize=8, va="center", color=colour)
    for j in _some(cot, 8):
        ax.plot(x[:, j], y[:, j], "--", color=colour, linewidth=0.6)
        if labels and cot[j] >= 1:
            ax.annotate(
                f"{cot[j]:g}",
                (x[-1, j], y[-1, j]),
                (0, -9),
                textcoords="offset points",
                fontsize=8,
                ha="center",
                color=colour,
            )
    ax.margins(x=0.13, y=0.08)


def _plane(release: Release, phase: str, band: str) -> np.ndarray:
    return release.table(f"cloud_{phase}")["reflectance"].sel({"band": band, **typical_geometry(release)}).values


def nakajima_king(release: Release, visible: str, absorbing: list[str]) -> Figure:
    figure, axes = panels(len(release.phases), len(absorbing))
    for row, band in zip(axes, absorbing, strict=True):
        for ax, phase in zip(row, release.phases, strict=True):
            table = release.table(f"cloud_{phase}")
            mesh(
                ax,
                _plane(release, phase, visible),
                _plane(release, phase, band),
                table["cer"].values,
                table["cot"].values,
                COLOURS[phase],
            )
            ax.set(title=phase, xlabel=f"{visible} reflectance", ylabel=f"{band} reflectance")
    return figure


def with_and_without_emission(release: Release, visible: str) -> tuple[Figure, str]:
    """Emission here is the cloud's and the ground's, with no air."""
    phase = release.phases[0]
    table, geometry = release.table(f"cloud_{phase}"), typical_geometry(release)
    x, y = (
        _plane(release, phase, b) * release.solar_irradiance(b) * np.cos(np.radians(geometry["sza"])) / np.pi
        for b in (visible, "swir37")
    )
    cloud, ground = 275 if phase == "water" else 235, 295
    own = table[["emissivity", "transmittance"]].sel(emissive_band="swir37", vza=geometry["vza"])
    planck = release.responses["swir37"].radiance
    emitted = (own["emissivity"] * planck(cloud) + own["transmittance"] * planck(ground)).values
    figure, axes = panels(2)
    axes[0, 1].sharey(axes[0, 0])
    for ax, extra, title in zip(axes.flat, (0, emitted), ("(a) reflected only", "(b) with emission"), strict=True):
        mesh(ax, x, y + extra, table["cer"].values, table["cot"].values, COLOURS[phase])
        ax.set(title=title, xlabel=f"{visible} radiance ({UNIT})", ylabel=f"swir37 radiance ({UNIT})")
    return figure, f"{phase} cloud at {cloud} K over ground at {ground} K"


def thermal_fit(release: Release) -> Figure:
    fit, (figure, axes) = release.table("coefficients"), panels(2)
    coefficients = [float(fit[f"thermal_{name}"]) for name in "abc"]
    for phase in release.phases:
        swir, window = (values.ravel()[:: 1 + values.size // 5000] for values in fitted_radiances(release, phase))
        axes[0, 0].plot(window, swir, ".", markersize=2, color=COLOURS[phase], label=phase)
        axes[0, 1].plot(window, np.polyval(coefficients, window) - swir, ".", markersize=2, color=COLOURS[phase])
    x = np.linspace(*fit["thermal_range"].values)
    axes[0, 0].plot(
        x, np.polyval(coefficients, x), color="black", label="{:.4g} x² {:+.4g} x {:+.4g}".format(*coefficients)
    )
    axes[0, 0].legend(frameon=False, markerscale=4)
    axes[0, 1].axhline(0, color="black", linewidth=0.6)
    for ax, label in zip(axes.flat, (f"3.7 µm emission ({UNIT})", "fit − model"), strict=True):
        ax.set(xlabel=f"10.8 µm radiance ({UNIT})", ylabel=label)
    return figure


def surface_fits(release: Release, visible: str) -> Figure:
    phase, geometry, fit = release.phases[0], typical_geometry(release), release.table("coefficients")
    table = release.table(f"cloud_{phase}").sel({"band": visible, **geometry}).sel(cer=10, method="nearest")
    scale = release.solar_irradiance(visible) * np.cos(np.radians(geometry["sza"])) / np.pi
    figure, axes = panels(2)
    for albedo in (0, 0.1, 0.3, 0.5, 0.8):
        reflectance = table["reflectance"] + albedo * table["surface_coupling"] / (
            1 - albedo * table["spherical_albedo"]
        )
        axes[0, 0].plot(table["cot"], reflectance * scale, label=f"albedo {albedo:g}")
    axes[0, 0].set_xscale("symlog", linthresh=1)
    axes[0, 0].set(
        title=f"{phase}, {float(table['cer']):g} µm", xlabel="optical thickness", ylabel=f"{visible} radiance ({UNIT})"
    )
    axes[0, 0].set_xlim(left=0)
    axes[0, 1].plot(
        fit["albedo"], fit["albedo_residual"].sel(visible_band=visible, statistic="rms"), label="Equation 1"
    )
    axes[0, 1].plot(
        fit["albedo"], fit["ground_residual"].sel(band=visible, statistic="rms") * scale, label="linear ground term"
    )
    axes[0, 1].set(title="residuals at the nodes", xlabel="surface albedo", ylabel=f"rms ({UNIT})")
    for ax in axes.flat:
        ax.legend(frameon=False, fontsize=9)
    return figure
