"""What every build measures about its own tables.

A check is a dictionary with a `status` (passed, measured, skipped, warned or failed), a `message` and its figures.
"""

from typing import Any

import numpy as np

Check = dict[str, Any]


def skipped(reason: str) -> Check:
    return {"status": "skipped", "message": reason}


def error_summary(errors: np.ndarray) -> dict[str, float]:
    size = np.abs(errors).ravel()
    median, p95, worst = np.percentile(size, [50, 95, 100]).tolist()
    return {"points": size.size, "median": median, "p95": p95, "worst": worst}
