"""`lutgen cache`."""

import shutil

from lutgen.store.locks import locked
from retrieval.release.locate import store_folder
from retrieval.support.terminal import JsonFlag, StoreOption, application, print_json, print_table

app = application("See or clear the finished work that builds reuse.")


@app.command()
def show(store: StoreOption = None, as_json: JsonFlag = False) -> None:
    """Count the cached runs, optics and solves, and the unfinished builds."""
    root, found = store_folder(store), {}
    for folder in sorted([*root.glob(".cache/*"), *root.glob(".work/*")]):
        sizes = [path.stat().st_size for path in folder.rglob("*") if path.is_file()]
        name = folder.name if folder.parent.name == ".cache" else f"unfinished build {folder.name}"
        found[name] = {"files": len(sizes), "bytes": sum(sizes)}
    if as_json:
        print_json(found)
    else:
        print_table(
            ("holds", "files", "MB"), [(name, n["files"], f"{n['bytes'] / 1e6:.1f}") for name, n in found.items()]
        )


@app.command()
def clear(store: StoreOption = None) -> None:
    """Delete the cache and the unfinished builds. Releases are not touched."""
    root = store_folder(store)
    folders = [folder for folder in (root / ".cache", root / ".work") if folder.exists()]
    if folders:
        with locked(root / ".locks" / "cache", "waiting for the builds in this store to end…"):
            for folder in folders:
                shutil.rmtree(folder)
    print(f"cleared the cache of {root}")
