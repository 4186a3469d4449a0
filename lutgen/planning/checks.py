"""What every build measures about its own tables.

A check is a dictionary with a `status` (passed, measured, skipped, warned or failed), a `message` and its figures.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from lutgen.recipe.model import Tolerances

if TYPE_CHECKING:
    from retrieval.release.reader import Release

Check = dict[str, Any]
ADVISED = Tolerances(interpolation_median=0.002, interpolation_p95=0.01)  # a recipe without its own is only warned
_FLOOR = 1e-4  # a relative error means little in a darker reflectance than this
_WORDS = {"median": "median", "p95": "95th percentile", "worst": "worst"}


def skipped(reason: str) -> Check:
    return {"status": "skipped", "message": reason}


def error_summary(errors: np.ndarray) -> dict[str, float]:
    size = np.abs(errors).ravel()
    median, p95, worst = np.percentile(size, [50, 95, 100]).tolist()
    return {"points": size.size, "median": median, "p95": p95, "worst": worst}


def relative_error(value: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return (value - truth) / np.maximum(truth, _FLOOR)


def status_of(misses: list[str], binding: bool) -> str:
    """A miss stops the build only if the recipe set the limit itself."""
    if not misses:
        return "passed"
    return "failed" if binding else "warned"


def beyond_tolerance(summary: dict[str, Any], tolerances: Tolerances | None) -> str:
    """The figures of an interpolation error that miss their limit, in words."""
    misses = []
    for name, word in _WORDS.items():
        limit = getattr(tolerances or ADVISED, f"interpolation_{name}")
        if limit is not None and summary[name] > limit:
            misses.append(f"{word} {summary[name]:.2%} > {limit:.2%}")
    return ", ".join(misses)


def interpolation_check(errors: dict[str, Any], misses: list[str], tolerances: Tolerances | None) -> Check:
    status = status_of(misses, binding=tolerances is not None)
    return {"status": status, "message": "\n".join(misses) or "within tolerance", "errors": errors}


def finite(release: "Release") -> Check:
    bad = [
        f"{table}.nc: {name}"
        for table in release.table_names
        for name, values in release.table(table).data_vars.items()
        if values.dtype.kind == "f" and not np.isfinite(values.values).all()
    ]
    if bad:
        return {"status": "failed", "message": f"NaN or infinity in {', '.join(bad)}."}
    return {"status": "passed", "message": "every value is finite"}
