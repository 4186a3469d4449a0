"""The CF conventions, as IOOS's compliance checker reads them."""

import tempfile
from pathlib import Path

from compliance_checker.runner import CheckSuite, ComplianceChecker


def require_cf(path):
    CheckSuite.load_all_available_checkers()
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder) / "cf.txt"
        passed, _ = ComplianceChecker.run_checker(str(path), ["cf:1.9"], 0, "normal", output_filename=str(report))
        assert passed, report.read_text()
