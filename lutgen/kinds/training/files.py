"""The file that a learned table's recipe names: the statistics that `lutgen train` wrote."""

from lutgen.kinds.training.recipe import STATISTICS_FILE
from lutgen.planning.recipe_reader import RecipeReader, blame
from retrieval.support.files import read_text


def read_files(reader: RecipeReader) -> None:
    with blame(reader.source, "statistics"):
        text = read_text(reader.folder_of("statistics") / reader.recipe["statistics"], 50)
    reader.files[STATISTICS_FILE] = text.encode()
    reader.recipe["statistics"] = STATISTICS_FILE
