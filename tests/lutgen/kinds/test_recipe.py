"""Recipes are refused before any run, with the file, the key and the remedy."""

import shutil

import numpy as np
import pytest
from support import MICRO, run, write_yaml

from lutgen import bundled
from lutgen.atmosphere import COLUMNS, read_profile
from lutgen.kinds.load import load_inputs, load_variants
from lutgen.store import identity
from lutgen.workflow.launch import plan_build
from retrieval import InputError

BASE = "name: x\nsensor: coms-mi\n"


def id_of(recipe, **overrides):
    return plan_build(load_inputs(recipe, overrides)).manifest["id"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BASE + "stream: 8", ["stream: unknown key", "Did you mean 'streams'"]),
        (BASE + "grid: {szaa: [0]}", ["grid.szaa", "Did you mean 'sza'"]),
        (BASE + "particles: {water: {radius: [4]}}", ["particles.water.radius", "cer"]),
        (BASE + "particles: {liquid: {}}", ["particles.liquid", "water, ice"]),
        (BASE + "grid: {sza: [40, 20]}", ["grid.sza", "increasing"]),
        (BASE + "grid: {cot: [-3, 2]}", ["grid.cot", "from 0"]),
        (BASE + "grid: {cot: [0, .nan]}", ["grid.cot", "finite"]),
        (BASE + "grid: {sza: ['0 iout=1']}", ["grid.sza[0]", "number"]),
        (BASE + "streams: 7", ["streams", "multiple of 2"]),
        (BASE + "engine: sbdart\nstreams: 64", ["streams", "at most 40"]),
        (BASE + "engine: sbdart\nparticles: {water: {model: mie}}", ["particles.water.model", "native"]),
        (BASE + "particles: {ice: {top_km: 1, depth_km: 2}}", ["particles.ice", "below ground"]),
        (BASE + "atmosphere: tropic", ["atmosphere", "Did you mean 'tropical'"]),
        (BASE + "bands: [ir108]", ["bands", "choose from"]),
        (BASE + "bands: [swir16]", ["bands", "has none"]),
        (BASE + "name: y", ["line 3", "twice"]),
        (BASE + "format_version: 2", ["newer", "Upgrade"]),
        (BASE + "grid:\n\tsza: [0]", ["line 4", "tabs"]),
        ("sensor: coms-mi", ["name", "required"]),
        ("name: x\nsensor: coms", ["sensor", "Did you mean 'coms-mi'"]),
        *(
            (f"name: '{name}'\nsensor: coms-mi", ["name", "letters"])
            for name in ("../up", "/tmp/x", ".work", "a;b", "$(x)")
        ),
        ("", ["key: value"]),
        ("a: " + "[" * 500 + "]" * 500, ["nested deeper"]),
        ("a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(12)), ["limit"]),
        ("a: &a [*a]", ["limit"]),
        (BASE + "#" * 1_100_000, ["limit of 1 MB"]),
    ],
    ids=lambda value: value[:50] if isinstance(value, str) else "",
)
def test_a_bad_recipe(tmp_path, text, words):
    (tmp_path / "bad.yaml").write_text(text)
    result = run("lutgen", "build", tmp_path / "bad.yaml", "--store", tmp_path / "store")
    assert result.status == 2
    assert [word for word in ["bad.yaml", *words] if word not in result.err] == []
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize("name", bundled.built_in("recipe"))
def test_built_in_recipes_plan(name, tmp_path):
    report = run("lutgen", "build", name, "--dry-run", "--json", "--store", tmp_path).json()
    assert min(report["runs"], report["estimated_seconds"], report["estimated_bytes"]) > 0
    assert not any(tmp_path.iterdir())


def test_a_million_decks_are_counted_and_an_endless_grid_is_refused():
    grid = {"grid.cot": list(range(400)), "grid.sza": list(range(0, 80))}
    plan = plan_build(load_inputs("coms-atbd", grid)).plan
    pieces = [piece for batch in plan.batches.values() for piece in batch]
    assert plan.runs > 1_500_000
    assert len(plan.batches) <= 2001
    assert sum((piece.stop - piece.start) * plan.stage(piece.stage).runs for piece in pieces) == plan.runs
    with pytest.raises(InputError, match="over the limit"):
        plan_build(load_inputs("coms", {"grid.cot": list(range(1000)), "grid.sza": list(range(89))}))


def test_bands_that_the_sensor_lacks_are_left_out_and_named(tmp_path):
    sensor = write_yaml(tmp_path / "s.yaml", {"name": "s", "bands": {"vis06": {"wavelength_um": 0.64}}})
    notes = "\n".join(plan_build(load_inputs("coms", {"sensor": sensor})).plan.notes)
    assert "swir37 has no cube" in notes
    assert "thermal.nc" in notes


def test_the_id_follows_content_and_not_place(tmp_path):
    here = tmp_path / "here"
    (here / "own/sbdart").mkdir(parents=True)
    template = shutil.copy(bundled.ROOT / "rtm_templates/sbdart/radiance.j2", here / "own/sbdart")
    (here / "r.txt").write_text("wavelength um\n3.6 0\n3.7 1\n3.9 0\n")
    write_yaml(here / "s.yaml", {"name": "s", "bands": {"swir37": {"srf": "r.txt"}}})
    recipe = write_yaml(here / "recipe.yaml", MICRO | {"sensor": "s.yaml", "templates": "own"})
    first = id_of(recipe)
    assert id_of(shutil.copytree(here, tmp_path / "there") / "recipe.yaml") == first
    assert id_of(recipe, templates=None, description="other words") == first
    ids = {first, id_of(recipe, streams=6), plan_build(load_inputs(recipe), sbdart="/bin/true").manifest["id"]}
    (here / "r.txt").write_text("wavelength um\n3.6 0\n3.71 1\n3.9 0\n")
    ids.add(id_of(recipe))
    with open(template, "a") as file:  # noqa: PTH123
        file.write("\n")
    ids.add(id_of(recipe))
    assert len(ids) == 5


def test_the_id_covers_the_numerical_code(monkeypatch):
    before = id_of("coms")
    monkeypatch.setattr(identity, "code_digest", lambda: "other")
    assert id_of("coms") != before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_resaved_recipe_is_the_same(tmp_path, encoding):
    text = (bundled.ROOT / "luts/recipes/coms-atbd.yaml").read_text() + "# µm\n"
    (tmp_path / "r.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert id_of(tmp_path / "r.yaml") == id_of("coms-atbd")


def test_one_recipe_over_sensors_and_atmospheres():
    variants = load_variants("coms", {}, {"sensor": ["jami", "ahi"], "atmosphere": ["tropical", "midlatitude_winter"]})
    assert [(v.recipe.name, v.sensor.name, v.recipe.atmosphere) for v in variants][1:3] == [
        ("coms-jami-midlatitude_winter", "jami", "midlatitude_winter"),
        ("coms-ahi-tropical", "ahi", "tropical"),
    ]


def test_profiles_as_csv_and_atms_dat(sbdart, tmp_path):
    standard = sbdart.standard_profile("tropical")
    assert standard.water_above[0] == pytest.approx(4.117, abs=0.002)  # SBDART's manual
    rows = [";".join(COLUMNS), *(";".join(map(repr, level)).replace(".", ",") for level in standard.levels.tolist())]
    (tmp_path / "p.csv").write_text("\n".join(["Sonde 12", *rows]))
    (tmp_path / "atms.dat").write_text(standard.to_text())
    for name in ("p.csv", "atms.dat"):
        np.testing.assert_array_equal(read_profile(tmp_path / name).levels, standard.levels)
    assert id_of("coms", atmosphere=tmp_path / "p.csv") == id_of("coms", atmosphere=tmp_path / "atms.dat")
    (tmp_path / "atms.dat").write_text(type(standard)(standard.levels - [0, 0, 273.15, 0, 0]).to_text())
    with pytest.raises(InputError, match="temperature_k"):
        read_profile(tmp_path / "atms.dat")
