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


def in_order(rank):
    """A priority that starts a rule's batches by their numbers, which put the long ones first."""
    return lambda wildcards: 10_000 * rank - int(wildcards.number)


localrules:
    publish,


rule publish:
    """Write the manifest, and move the finished folder into the store."""
    input:
        tables="assembled",
        runs="archived",
    output:
        "published",
    log:
        "logs/publish.log",
    shell:
        "{STEP} release 2> {log}"


rule run_decks:
    """Render a batch of decks, run the model on each, and check what it prints."""
    output:
        multiext("batches/decks/{number}", ".numbers", ".runs", ".warnings"),
    log:
        "logs/decks/{number}.log",
    priority: in_order(1)
    resources:
        mem_mb=600,
    shell:
        "{STEP} run_batch decks/{wildcards.number} 2> {log}"


rule compute_optics:
    """Average the particles' scattering into the cache, and choose each band's spectral nodes."""
    output:
        multiext("batches/optics/{number}", ".numbers", ".runs", ".warnings"),
    log:
        "logs/optics/{number}.log",
    priority: in_order(3)
    resources:
        mem_mb=1000,
    shell:
        "{STEP} run_batch optics/{wildcards.number} 2> {log}"


rule solve:
    """Run the native engine on a batch of radii."""
    input:
        optics=ancient(batches("numbers", "optics")),
    output:
        multiext("batches/solve/{number}", ".numbers", ".runs", ".warnings"),
    log:
        "logs/solve/{number}.log",
    priority: in_order(2)
    resources:
        mem_mb=1000,
    shell:
        "{STEP} run_batch solve/{wildcards.number} 2> {log}"


rule assemble:
    """Stack the batches into tables, fit the regressions, check both, and draw report.html.

    A check that misses the recipe's tolerances stops the build. These steps are one job, since each would take
    longer to start and to read the tables than to do its work.
    """
    input:
        numbers=batches("numbers"),
        warnings=batches("warnings"),
    output:
        "assembled",
    log:
        "logs/assemble.log",
    priority: 1
    resources:
        mem_mb=2000,
    shell:
        "{STEP} assemble 2> {log}"


rule archive_runs:
    """Put every deck, with its raw output, into runs.zip."""
    input:
        runs=batches("runs"),
    output:
        "archived",
    log:
        "logs/archive.log",
    resources:
        mem_mb=2000,
    shell:
        "{STEP} archive 2> {log}"
