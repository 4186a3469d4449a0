"""The Snakefile, templates, recipes and sensors: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

from retrieval.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parent
ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent


def built_in(kind: str) -> dict[str, Path]:
    """The built-in files of one kind, "recipe" or "sensor", by name."""
    return {path.stem: path for path in sorted((ROOT / "luts" / f"{kind}s").glob("*.yaml"))}


def label(path: Path) -> str:
    """What a message calls a file: a built-in one by its name, as in "recipe coms", and any other by its path."""
    for kind in ("recipe", "sensor"):
        if built_in(kind).get(path.stem) == path:
            return f"{kind} {path.stem}"
    return str(path)


def find(kind: str, name: str, base: Path) -> Path:
    """A built-in name, else a path relative to `base`."""
    known = built_in(kind)
    if name in known:
        return known[name]
    path = base / Path(name).expanduser()
    if not path.is_file():
        raise InputError(
            f"'{name}' is neither a file ({path.absolute()}) nor a built-in {kind}. {suggest(name, known)}"
        )
    return path
