"""The walkthrough's Python, run as it is written. Only the grid is made tiny, and the responses are made up."""

import re
import shutil
from pathlib import Path

import numpy as np

import lutgen

ROOT = Path(__file__).parents[1]
CENTRES_UM = (0.68, 3.75, 6.72, 10.79, 12.06)
TINY = {
    "engine": "sbdart",
    "streams": 4,
    "particles": {"water": {"cer": [4, 32]}, "ice": {"cer": [12, 32], "top_km": 9.5, "depth_km": 2}},
    "grid": {"cot": [0, 4, 32], "sza": [20, 40], "vza": [20, 40], "raa": [0, 90, 180]},
    "thermal": {"cer": [12], "cot": [0, 4], "cloud_temperature": [230, 280], "ground_temperature": [290], "vza": [40]},
    "checks": {"samples": 5},
    "tolerances": None,
}


def test_the_audit_runs_from_python(small, store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LUTGEN_STORE", str(tmp_path / "store"))
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copytree(small.folder, "store/coms/v1")
    Path("store/.cache").symlink_to(store / ".cache")
    for number, centre in enumerate(CENTRES_UM, 1):
        curve = np.c_[centre * np.linspace(0.98, 1.02, 5), [0, 0.9, 1, 0.9, 0]]
        np.savetxt(f"rtcoef_coms_1_mi_srf_ch0{number}.txt", curve)
    build = lutgen.build
    monkeypatch.setattr(lutgen, "build", lambda recipe, overrides: build(recipe, overrides=TINY | overrides))

    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/walkthrough.md").read_text("utf-8"), re.DOTALL)
    names = {}
    exec(code, names)  # its own assertions cover verify and reproduce

    assert [band["name"] for band in names["bands"]] == ["vis06", "swir37", "wv67", "ir108", "ir120"]
    assert names["scores"]["n"] >= names["retrieved"].sum() > 0
    assert 230 < names["kelvin"] < 250
    assert names["changes"]["releases"] == [small.label, "coms-coms-real@v1"]
    assert "vis06" in names["changes"]["responses"]
    assert "<img" in Path("changes.html").read_text("utf-8")
    assert "table_ice.txt" in names["flat"]["files"]
    assert "ro-crate-metadata.json" in names["archive"]["files"]
