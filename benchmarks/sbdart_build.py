"""A cold `coms-atbd` build on two cores, against its own decks run one after another in bare SBDART.

python benchmarks/sbdart_build.py [DECKS]: times a seeded sample of that many decks (default 500) and scales it.
"""

import random
import subprocess
import sys
import tempfile
import zipfile
from collections import defaultdict
from pathlib import Path

from common import cold_build, one_thread, timed

one_thread()
from lutgen.engines.sbdart.program import find_sbdart  # noqa: E402

with tempfile.TemporaryDirectory() as scratch:
    wall, memory, folder = cold_build("coms-atbd", scratch)
    decks = defaultdict(dict)
    with zipfile.ZipFile(Path(folder) / "runs.zip") as runs:
        for name in runs.namelist():
            run, _, file = name.rpartition("/")
            if file == "INPUT" or file.endswith(".dat"):
                decks[run][file] = runs.read(name)
    distinct = list({repr(deck): deck for deck in decks.values()}.values())
    sample = random.Random(0).sample(distinct, min(int(sys.argv[1]) if sys.argv[1:] else 500, len(distinct)))
    program, started, forked = find_sbdart(), 0.0, 0.0
    for deck in sample:
        here = Path(tempfile.mkdtemp(dir=scratch))
        for file, content in deck.items():
            (here / file).write_bytes(content)
        with timed() as one:
            subprocess.run(
                [sys.executable, "-c", "import libsbdart; libsbdart.sbdart()"],
                cwd=here,
                capture_output=True,
                check=True,
            )
        with timed() as other:
            program.execute(here, 600)
        started, forked = started + one.seconds, forked + other.seconds

scale = len(distinct) / len(sample)
print(f"build: {wall:.0f} s, {memory:.2f} GB, {len(distinct)} distinct decks; {len(sample)} of them timed bare")
print(f"bare, a process for each deck: {started * scale:.0f} s; ratio {wall / (started * scale):.2f}")
print(f"bare, with no start-up cost at all: {forked * scale:.0f} s; ratio {wall / (forked * scale):.2f}")
