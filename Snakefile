"""The whole build. `lutgen build` validates a recipe, writes build.json into a work folder and runs this there.

The folder is named by the digest of every input, so a changed template, model or line of code starts a fresh
one, which Snakemake's own rerun triggers would miss. Each job writes its outputs by rename.
"""

import json
import shlex
import sys
from pathlib import Path

BATCHES = json.loads(Path("build.json").read_text())["batches"]
STEP = f"{shlex.quote(sys.executable)} -P -m lutgen.workflow.steps"


def batches(suffix, step=""):
    return [f"batches/{batch}.{suffix}" for batch in BATCHES if batch.startswith(step)]


localrules:
    publish,


rule publish:
    """Write the manifest, and move the finished folder into the store."""
    input:
        checks="checks.json",
        runs="archive.json",
        report="report.json",
    output:
        "published",
    log:
        "logs/publish.log",
    shell:
        "{STEP} release 2> {log}"


rule run_decks:
    """Render a batch of decks, run the model on each, and check what it prints."""
    output:
        multiext("batches/decks/{number}", ".numbers", ".runs"),
    log:
        "logs/decks/{number}.log",
    resources:
        mem_mb=600,
    shell:
        "{STEP} run_batch decks/{wildcards.number} 2> {log}"


rule compute_optics:
    """Average the particles' scattering into the cache, and choose each band's spectral nodes."""
    output:
        multiext("batches/optics/{number}", ".numbers", ".runs"),
    log:
        "logs/optics/{number}.log",
    priority: 2
    resources:
        mem_mb=1000,
    shell:
        "{STEP} run_batch optics/{wildcards.number} 2> {log}"


rule solve:
    """Run the native engine on a batch of radii."""
    input:
        optics=ancient(batches("numbers", "optics")),
    output:
        multiext("batches/solve/{number}", ".numbers", ".runs"),
    log:
        "logs/solve/{number}.log",
    priority: 1
    resources:
        mem_mb=1000,
    shell:
        "{STEP} run_batch solve/{wildcards.number} 2> {log}"


rule assemble:
    """Stack the batches into the tables."""
    input:
        numbers=batches("numbers"),
    output:
        "tables.json",
    log:
        "logs/assemble.log",
    resources:
        mem_mb=2000,
    shell:
        "{STEP} assemble 2> {log}"


rule fit:
    """Fit the regressions, and score them on held-out runs."""
    input:
        tables="tables.json",
    output:
        "fits.json",
    log:
        "logs/fit.log",
    resources:
        mem_mb=2000,
    shell:
        "{STEP} fit 2> {log}"


rule check:
    """Measure the tables' errors, and stop if they miss the recipe's tolerances."""
    input:
        tables="tables.json",
        fits="fits.json",
    output:
        "checks.json",
    log:
        "logs/check.log",
    resources:
        mem_mb=2000,
    shell:
        "{STEP} check 2> {log}"


rule archive_runs:
    """Put every deck, with its raw output, into runs.zip."""
    input:
        runs=batches("runs"),
    output:
        "archive.json",
    log:
        "logs/archive.log",
    resources:
        mem_mb=2000,
    shell:
        "{STEP} archive 2> {log}"


rule draw_report:
    """Draw report.html."""
    input:
        checks="checks.json",
        runs="archive.json",
    output:
        "report.json",
    log:
        "logs/report.log",
    resources:
        mem_mb=2000,
    shell:
        "{STEP} report 2> {log}"
