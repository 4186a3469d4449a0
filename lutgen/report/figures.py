"""The figures of a cloud release."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lutgen.kinds.clouds.fits.thermal import fitted_radiances
from lutgen.report.mesh import Mesh
from retrieval.radiometry import Band
from retrieval.release.reader import Release

UNIT = "W m⁻² sr⁻¹ µm⁻¹"
COLOURS = {"water": "#d55e00", "ice": "#0072b2"}


def panels(columns: int, rows: int = 1, height: float = 3.9) -> tuple[Figure, Any]:
    """Fixed margins: an automatic layout would draw everything twice."""
    full_height = height * rows  # inches
    figure = Figure((min(11, 5.5 * columns), full_height))
    figure.subplots_adjust(
        left=0.07 if columns > 1 else 0.14,
        bottom=0.55 / full_height,
        right=0.98,
        top=1 - 0.32 / full_height,
        wspace=0.28,
        hspace=0.42,
    )
    return figure, figure.subplots(rows, columns, squeeze=False)


def _make_room_above(ax: Axes) -> None:
    """For a legend of up to two rows."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + 0.16 * (top - bottom))


def responses(bands: Mapping[str, Band]) -> Figure:
    shortwave = {name: band for name, band in bands.items() if not band.is_emissive}
    longwave = {name: band for name, band in bands.items() if band.is_emissive}
    groups = [group for group in (shortwave, longwave) if group]
    figure, axes = panels(len(groups), height=3.2)
    for ax, group in zip(axes.flat, groups, strict=True):
        for name, band in group.items():
            ax.plot(np.pad(band.wavelength_um, 1, "edge"), np.pad(band.response, 1), label=name)
        legend_rows = np.ceil(len(group) / 5)
        ax.set(xlabel="wavelength (µm)", ylabel="response", ylim=(0, 1.1 + 0.15 * legend_rows))
        ax.set_yticks([0, 0.5, 1])
        ax.legend(ncols=5, fontsize=8, loc="upper center", frameon=False, columnspacing=1, handlelength=1)
    return figure


def typical_geometry(release: Release) -> dict[str, float]:
    table = release.table(f"cloud_{release.phases[0]}")
    return {
        axis: float(table[axis].sel({axis: aim}, method="nearest"))
        for axis, aim in (("sza", 40), ("vza", 30), ("raa", 90))
    }


def _plane(release: Release, phase: str, band: str) -> np.ndarray:
    return release.table(f"cloud_{phase}")["reflectance"].sel({"band": band, **typical_geometry(release)}).values


def nakajima_king(release: Release, visible: str, absorbing: list[str]) -> Figure:
    figure, axes = panels(len(release.phases), len(absorbing))
    for row, band in zip(axes, absorbing, strict=True):
        for ax, phase in zip(row, release.phases, strict=True):
            table = release.table(f"cloud_{phase}")
            x, y = _plane(release, phase, visible), _plane(release, phase, band)
            Mesh(x, y, table["cer"].values, table["cot"].values, COLOURS[phase]).draw_labelled(ax)
            ax.set(title=phase, xlabel=f"{visible} reflectance", ylabel=f"{band} reflectance")
    return figure


def with_and_without_emission(release: Release, visible: str) -> tuple[Figure, str]:
    """Radiances in W m-2 sr-1 µm-1, of reflected sunlight alone and with emission.

    The sunlight is R F cos(sza) / π, for a reflectance R and solar irradiance F. The emission is
    ε B(cloud) + t B(ground), with no air: ε and t are the cloud's emissivity and transmittance, and B is Planck's law.
    """
    phase = release.phases[0]
    table, geometry = release.table(f"cloud_{phase}"), typical_geometry(release)
    x, y = (
        _plane(release, phase, band) * release.solar_irradiance(band) * np.cos(np.radians(geometry["sza"])) / np.pi
        for band in (visible, "swir37")
    )
    cloud, ground = 275 if phase == "water" else 235, 295  # K
    optics = table[["emissivity", "transmittance"]].sel(emissive_band="swir37", vza=geometry["vza"])
    planck = release.responses["swir37"].radiance
    emitted = (optics["emissivity"] * planck(cloud) + optics["transmittance"] * planck(ground)).values
    figure, axes = panels(2)
    y_range = (y.min(), (y + emitted).max())
    for ax, extra, title in zip(axes.flat, (0, emitted), ("(a) reflected only", "(b) with emission"), strict=True):
        Mesh(x, y + extra, table["cer"].values, table["cot"].values, COLOURS[phase]).draw_labelled(ax, y_range)
        ax.set(title=title, xlabel=f"{visible} radiance ({UNIT})", ylabel=f"swir37 radiance ({UNIT})")
    return figure, f"{phase} cloud at {cloud} K over ground at {ground} K"


def thermal_fit(release: Release) -> Figure:
    fit = release.table("coefficients")
    coefficients = [float(fit[f"thermal_{name}"]) for name in "abc"]
    figure, axes = panels(2)
    curve, residuals = axes.flat
    for phase in release.phases:
        swir, window = (values.ravel()[:: 1 + values.size // 5000] for values in fitted_radiances(release, phase))
        curve.plot(window, swir, ".", markersize=2, color=COLOURS[phase], label=phase)
        residuals.plot(window, np.polyval(coefficients, window) - swir, ".", markersize=2, color=COLOURS[phase])
    x = np.linspace(*fit["thermal_range"].values)
    curve.plot(x, np.polyval(coefficients, x), color="black", label="fit")
    curve.set_title("{:.4g} x² {:+.4g} x {:+.4g}".format(*coefficients).replace("-", "−"))
    curve.legend(frameon=False, markerscale=4, ncols=3, loc="upper left", handletextpad=0.3, columnspacing=1)
    _make_room_above(curve)
    residuals.set_title("residuals")
    residuals.axhline(0, color="black", linewidth=0.6)
    for ax, label in ((curve, f"3.7 µm emission ({UNIT})"), (residuals, "fit − model")):
        ax.set(xlabel=f"10.8 µm radiance ({UNIT})", ylabel=label)
    return figure


def surface_fits(release: Release, visible: str) -> Figure:
    """What a surface of albedo A adds, A C / (1 − A S), and what the two fitted corrections leave of it.

    C is the surface coupling and S the spherical albedo.
    """
    phase, geometry, fit = release.phases[0], typical_geometry(release), release.table("coefficients")
    table = release.table(f"cloud_{phase}").sel({"band": visible, **geometry}).sel(cer=10, method="nearest")
    to_radiance = release.solar_irradiance(visible) * np.cos(np.radians(geometry["sza"])) / np.pi
    figure, axes = panels(2)
    curves, residuals = axes.flat

    for albedo in (0, 0.1, 0.3, 0.5, 0.8):
        from_surface = albedo * table["surface_coupling"] / (1 - albedo * table["spherical_albedo"])
        curves.plot(table["cot"], (table["reflectance"] + from_surface) * to_radiance, label=f"albedo {albedo:g}")
    curves.set_xscale("symlog", linthresh=1)
    title = f"{phase}, {float(table['cer']):g} µm"
    curves.set(title=title, xlabel="optical thickness", ylabel=f"{visible} radiance ({UNIT})")
    curves.xaxis.set_major_formatter("{x:g}")
    curves.set_xlim(left=0)

    of_equation = fit["albedo_residual"].sel(visible_band=visible, statistic="rms")
    of_ground_term = fit["ground_residual"].sel(band=visible, statistic="rms") * to_radiance
    residuals.plot(fit["albedo"], of_equation, label="Equation 1")
    residuals.plot(fit["albedo"], of_ground_term, label="linear ground term")
    residuals.set(title="residuals at the nodes", xlabel="surface albedo", ylabel=f"rms ({UNIT})")
    for ax in axes.flat:
        ax.legend(frameon=False, fontsize=9, ncols=3, loc="upper left", columnspacing=1)
        _make_room_above(ax)
    return figure
