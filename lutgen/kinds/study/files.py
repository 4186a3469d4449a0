"""The files that a study's recipe names: sensor and templates."""

from lutgen.planning.recipe_reader import RecipeReader


def read_files(reader: RecipeReader) -> None:
    reader.read_sensor()
    reader.read_templates("sbdart", reader.recipe["thermal_engine"])
