"""Reading the manual's Markdown: its blocks of code, and the commands in them."""

import re
from pathlib import Path
from typing import NamedTuple

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
_NUMBER = r"[0-9a-f]{12,}(?![.\d])|[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?"  # a digest counts as a number


class Block(NamedTuple):
    language: str  # empty if the block names none
    text: str
    page: Path
    line: int


class Command(NamedTuple):
    line: str
    shown: list[str]  # the lines that the page prints below it


def blocks(page: Path) -> list[Block]:
    """Fenced and indented blocks alike."""
    tokens = MarkdownIt().parse(page.read_text("utf-8"))
    code = [token for token in tokens if token.type in ("fence", "code_block")]
    return [Block(token.info.strip(), token.content, page, token.map[0] + 1) for token in code]


def commands(block: Block) -> list[Command]:
    """In a `sh` block every line is a command. In a `console` block, those after "$ " are, and the rest is output."""
    found: list[Command] = []
    for line in filter(str.strip, block.text.splitlines()):
        if block.language == "sh" or line.startswith("$ "):
            found.append(Command(line.removeprefix("$ ").split(" # ")[0].strip(), []))
        else:
            found[-1].shown.append(line)
    return found


def is_printed(shown: str, output: str) -> bool:
    """Whether the output has a line with these words. Numbers and spacing may differ, and "…" stands for any text."""

    def wording(line: str) -> str:
        return " ".join(re.sub(_NUMBER, "0", line).split())

    pattern = ".*".join(re.escape(part.strip()) for part in wording(shown).split("…"))
    return any(re.fullmatch(pattern, wording(line)) for line in output.splitlines())
