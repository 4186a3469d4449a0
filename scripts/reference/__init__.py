"""Writes docs/reference/ from the code, so that each fact has one source. `make docs` runs it.

Each module makes one page. None reads the terminal, the clock or a type's printed form, so the pages come out the same
on every machine and in every version of Python.
"""

from pathlib import Path

from scripts.reference import commands, inputs, products, python, recipes

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "reference"
_PAGES = {"recipes": recipes, "inputs": inputs, "products": products, "python": python, "commands": commands}


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    return {
        FOLDER / f"{name}.md": f"<!-- Written by `make docs`. Edit the code, or scripts/reference/{name}.py. -->\n"
        + module.page()
        for name, module in _PAGES.items()
    }
