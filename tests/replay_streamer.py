"""A stand-in for Streamer that answers the recorded decks and no others. Run as ``replay_streamer.py DECK``."""

import re
import sys
from pathlib import Path

RECORDINGS = Path(__file__).parent / "data/streamer"
_NAMES = (15, 17, 18, 26)  # the lines that name files or the case


def fields(deck):
    """Line by line, with comments dropped and numbers read as numbers."""
    lines = [re.findall(r"[^\s,=\[\]]+", line.split(";")[0]) for line in deck.rstrip().splitlines()]
    read = [[float(word) if re.fullmatch(r"-?\d+\.?\d*", word) else word for word in line] for line in lines]
    return [line for number, line in enumerate(read) if number not in _NAMES]


if __name__ == "__main__":
    deck = Path(sys.argv[1]).read_text()
    for recorded in RECORDINGS.glob("*.inp"):
        if fields(recorded.read_text()) == fields(deck):
            Path(deck.splitlines()[17]).write_text(recorded.with_suffix(".out").read_text())
            print(recorded.with_suffix(".stdout").read_text(), end="")
            break
    else:
        sys.exit("this deck was not recorded")
