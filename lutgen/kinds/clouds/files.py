"""The files that a cloud recipe names: sensor, profile, tables of optics, thresholds and templates."""

from lutgen.planning.recipe_reader import RecipeReader, blame
from lutgen.recipe.model import PARTICLE_MODELS
from retrieval.clouds.thresholds import RELEASE_FILE, read_thresholds
from retrieval.support.yamlfile import dump_yaml


def read_files(reader: RecipeReader) -> None:
    by_phase = reader.recipe["particles"]
    reader.read_sensor()
    reader.drop_absent_bands()
    reader.read_atmosphere(highest_cloud_km=max(particles["top_km"] for particles in by_phase.values()))
    for phase, particles in by_phase.items():
        if particles["model"] not in PARTICLE_MODELS:
            _read_optics(reader, phase)
    if reader.recipe["thresholds"]:
        _read_thresholds(reader)
    reader.read_templates("sbdart", reader.recipe["thermal_engine"])


def _read_optics(reader: RecipeReader, phase: str) -> None:
    from lutgen.optics.bulk import read_bulk_table

    key, particles = f"particles.{phase}.model", reader.recipe["particles"][phase]
    with blame(reader.source, key):
        path = reader.existing_file(key, particles["model"], PARTICLE_MODELS)
        table = read_bulk_table(path)
        if "cer" not in reader.given["particles"][phase]:  # a table is seldom smooth between its own radii
            table_radii = [radius for radius in table.radii.round(3).tolist() if 1 <= radius <= 128]
            particles["cer"] = table_radii or particles["cer"]
        table.require_cover(phase, particles["cer"], reader.sensor, reader.recipe["bands"])
    particles["model"] = f"inputs/optics_{phase}.nc"
    reader.files[particles["model"]] = path.read_bytes()


def _read_thresholds(reader: RecipeReader) -> None:
    with blame(reader.source, "thresholds"):
        thresholds = read_thresholds(reader.folder_of("thresholds") / reader.recipe["thresholds"])
    reader.files[RELEASE_FILE] = dump_yaml(thresholds.model_dump(mode="json")).encode()
    reader.recipe["thresholds"] = RELEASE_FILE
