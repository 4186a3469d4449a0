"""Our retrievals against NOAA's (CLAVR-x) on GOES-16 pixels. NOAA's values are a peer's answer, not the truth.

python benchmarks/noaa.py DATA RELEASE: DATA is the folder of reference data, and RELEASE one of the recipe `abi`.
"""

import sys
from pathlib import Path

import pandas as pd

import retrieval
from retrieval.flags import as_words

# The site albedo counts as weather, since it tells where snow lay on the day.
WEATHER = ["surface_pressure", "surface_temperature", "tpw", "ozone", "wind_speed", "albedo_vis06"]


def retrieved(table, lut, **options):
    """The product as rows, with its classes in words."""
    product = retrieval.retrieve_clouds(table, lut, **options)
    words = {name: as_words(product[name]) for name in ("phase", "optical_phase", "status")}
    return product.to_dataframe().assign(**words)


def groups_of(table):
    """Which rows are compared. NOAA's "water" above 50 µm is cloud or clear sky over snow; overlap has no phase."""
    rows = table.to_dataframe()
    doubtful = (rows.ref_phase == "water") & (rows.ref_cer > 50)
    single = rows.ref_phase.isin(["water", "ice"]) & ~doubtful
    measurable = single & (rows.albedo_vis06 < 0.3) & rows.ref_cot.between(1, 150)
    return pd.DataFrame(
        {
            "cloudy": rows.cloud_mask == 1,
            "single": single,
            "judged": ~doubtful,
            "overlap": rows.ref_type == "overlap",
            "water": measurable & (rows.ref_phase == "water"),
            "opaque ice": measurable & (rows.ref_type == "opaque_ice"),
        }
    )


def report_phase_and_top(rows, groups):
    clouds = rows[groups.single]
    same, top = clouds.phase == clouds.ref_phase, (clouds.ctp - clouds.ref_ctp).abs().fillna(1000)
    water, ice = (same[clouds.ref_phase == phase] for phase in ("water", "ice"))
    print(
        f"  phase agrees for {same.mean():.3f} of {len(clouds)} (water {water.sum()} of {len(water)}, "
        f"ice {ice.sum()} of {len(ice)}); optical_phase for {(clouds.optical_phase == clouds.ref_phase).mean():.3f}"
    )
    print(f"  {clouds.cot.notna().mean():.1%} get a thickness")
    print(f"  top within {top.median():.0f} hPa (median) and {top.quantile(0.9):.0f} hPa (90 %)")


def report_thickness_and_radius(rows, groups):
    """Over snow-free ground. The scatter is the median distance of a pixel's ratio from the median ratio."""
    for kind in ("water", "opaque ice"):
        clouds = rows[groups[kind]]
        ratio, radius = clouds.cot / clouds.ref_cot, clouds.cer - clouds.ref_cer
        scatter = (ratio / ratio.median() - 1).abs().median()
        print(
            f"  {kind}, {ratio.count()} of {len(clouds)}: thickness ratio {ratio.median():.2f}, scatter {scatter:.1%}; "
            f"radius within {radius.abs().median():.1f} µm ({radius.median():+.1f})"
        )


def report_mask(rows, groups):
    same = (rows.cloud_mask == 1) == groups.cloudy
    print(
        f"  our own mask agrees for {same[groups.judged].mean():.3f} of {groups.judged.sum()} "
        f"(cloudy {same[groups.judged & groups.cloudy].mean():.3f}, clear {same[~groups.cloudy].mean():.3f}); "
        f"with the doubtful water, for {same.mean():.3f} of {len(same)}"
    )


def report_joint(table, lut, groups):
    for title, given in (("with", table), ("without", table.drop_vars(WEATHER))):
        print(f"joint, {title} the weather columns")
        rows = retrieved(given, lut, method="joint")
        report_phase_and_top(rows, groups)
        report_thickness_and_radius(rows, groups)
        flagged = rows.multilayer == 1
        print(
            f"  multilayer: {flagged[groups.overlap].sum()} of NOAA's {groups.overlap.sum()} overlaps, "
            f"and {flagged[groups.single].mean():.1%} of its single layers"
        )
        report_mask(retrieved(given.drop_vars("cloud_mask"), lut, method="joint"), groups)


def report_papers_methods(table, lut, groups):
    for phase in ("coms", "modis-c6"):
        print(f"oe, --phase {phase}")
        report_phase_and_top(retrieved(table, lut, phase=phase), groups)
    forced = table.assign(phase=table["ref_phase"])
    trials = {
        "oe": (forced, "oe"),
        "atbd": (forced, "atbd"),
        "oe, albedo halved": (forced.assign(albedo_vis06=forced["albedo_vis06"] / 2), "oe"),
        "oe, vis06 + 3 %": (forced.assign(vis06=forced["vis06"] * 1.03), "oe"),
    }
    for title, (given, method) in trials.items():
        print(f"{title}, with NOAA's phase")
        report_thickness_and_radius(retrieved(given, lut, method=method), groups)


def main(data, release):
    table, lut = retrieval.read_pixels(data / "pixels/goes16_noaa_full.csv"), retrieval.open_release(release)
    report_papers_methods(table, lut, groups_of(table))
    report_joint(table, lut, groups_of(table))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
