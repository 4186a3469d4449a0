"""From a product back to the release that made it."""

from contextlib import suppress
from pathlib import Path

from lutgen import digest
from lutgen.store.publish import MANIFEST
from retrieval.errors import CheckError, InputError
from retrieval.inputs.delimited import column_key, read_table
from retrieval.release.locate import Location, all_releases, read_manifest, store_folder
from retrieval.support.netcdf import is_netcdf, open_netcdf


def _ids(product: Path) -> list[str]:
    if is_netcdf(product):
        with open_netcdf(product) as data:
            return [data.attrs["release_id"]] if "release_id" in data.attrs else []
    with suppress(InputError):
        table = read_table(product, lambda key: key == "release_id", ["release_id"])
        column = table.columns[[column_key(heading) for heading in table.headings].index("release_id")]
        return sorted(set(column.str.strip()))
    return []


def releases_behind(product: Path, store: Location | None) -> list[Path]:
    """More than one, if a table's rows come from several."""
    if (product.parent / MANIFEST).exists() and product.name in (MANIFEST, *read_manifest(product.parent)["files"]):
        return [product.parent]
    ids = _ids(product)
    if not ids:
        raise InputError(
            f"{product} names no release: it is neither a release's folder nor a product with a release_id."
        )
    folder_of_id = {}
    for folder in all_releases(store):
        with suppress(InputError):
            folder_of_id[read_manifest(folder)["id"]] = folder
    for wanted in ids:
        if wanted not in folder_of_id:
            raise CheckError(
                f"{product} was made with release {wanted}, which is not in {store_folder(store)}. Try --store."
            )
    return [folder_of_id[wanted] for wanted in ids]


def altered_copy(file: Path, folder: Path) -> list[str]:
    """A table that was copied out of a release names it as a product does, and must still be the same file."""
    if file.parent == folder or not is_netcdf(file):
        return []
    with open_netcdf(file) as data:
        is_table = data.attrs.get("source") == "lutgen"  # a product's also has the version
    same = not is_table or digest.of_file(file) in read_manifest(folder)["files"].values()
    return [] if same else [f"changed: {file} is not the table that the release holds"]
