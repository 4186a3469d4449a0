"""Our retrievals against NOAA's on GOES-16 pixels. Needs LUTGEN_REFERENCE_DATA; builds into the usual store."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

import lutgen
import retrieval
from retrieval.flags import as_words

DATA = Path(os.environ["LUTGEN_REFERENCE_DATA"]).absolute()
CHANNELS = {"vis06": 2, "cirrus14": 4, "swir16": 5, "swir37": 7, "wv67": 9, "ir87": 11, "ir108": 14, "ir120": 15}
BAUM = {"particles.ice.model": DATA / "optics/baum-general-habit-mixture_ice_scattering.nc"}
RELEASES = {
    "baum-summer": BAUM,
    "rough-summer": {},
    "baum-winter": BAUM | {"atmosphere": "midlatitude_winter", "thermal.bands": []},
}

table = retrieval.read_pixels(DATA / "pixels/goes16_noaa.csv")
with tempfile.TemporaryDirectory() as folder:
    bands = {
        role: {"srf": str(DATA / f"srf/nwpsaf/rtcoef_goes_16_abi_srf_ch{n:02d}.txt")} for role, n in CHANNELS.items()
    }
    (Path(folder) / "s.yaml").write_text(yaml.safe_dump({"name": "abi-goes-16", "bands": bands}))
    common = {"sensor": Path(folder) / "s.yaml", "bands": ["vis06", "swir16", "swir37"]}
    luts = {
        name: retrieval.open_release(lutgen.build("abi", overrides=common | own | {"name": f"noaa-{name}"}))
        for name, own in RELEASES.items()
    }

forced = table.assign(phase=table["ref_phase"])
trials = {f"{name}, oe": (forced, lut, "oe") for name, lut in luts.items()}
trials["baum-summer, atbd"] = (forced, luts["baum-summer"], "atbd")
trials["baum-summer, oe, albedo halved"] = (
    forced.assign(albedo_vis06=forced["albedo_vis06"] / 2),
    luts["baum-summer"],
    "oe",
)
trials["baum-summer, oe, vis06 + 3 %"] = (forced.assign(vis06=forced["vis06"] * 1.03), luts["baum-summer"], "oe")
usable = ((table["albedo_vis06"] < 0.3) & (table["ref_cot"] >= 1) & (table["ref_cot"] <= 150)).values
for name, (scene, lut, method) in trials.items():
    product = retrieval.retrieve_clouds(scene, lut, method=method).to_dataframe()[usable]
    for kind, rows in (
        ("water", product[product.ref_phase == "water"]),
        ("opaque ice", product[product.ref_type == "opaque_ice"]),
    ):
        cot, cer = rows.cot / rows.ref_cot - 1, rows.cer - rows.ref_cer
        print(
            f"{name}, {kind}: {cot.count()} of {len(rows)}; "
            f"cot {cot.abs().median():.1%} ({cot.median():+.1%}), cer {cer.abs().median():.2f} ({cer.median():+.2f}) µm"
        )

labelled = table["ref_phase"].values != ""
for name, lut in luts.items():
    with tempfile.TemporaryDirectory() as folder:  # the study derives its limits from simulations alone
        study = [sys.executable, "-m", "lutgen", "study", "thresholds", lut.folder, "-o", folder]
        subprocess.run(study, check=True, stdout=subprocess.DEVNULL)
        for phase, limits in (("coms", None), ("modis-c6", None), ("modis-c6", Path(folder) / "thresholds.yaml")):
            product = retrieval.retrieve_clouds(table, lut, phase=phase, thresholds=limits)
            agree = {v: as_words(product[v]) == table["ref_phase"].values for v in ("phase", "optical_phase")}
            print(
                f"{name}, --phase {phase}, {'derived' if limits else 'published'} limits: of {labelled.sum()} clouds,",
                ", ".join(f"{v} agrees for {same[labelled].mean():.3f}" for v, same in agree.items()),
            )
