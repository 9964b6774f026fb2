#!/usr/bin/env python3
"""Reads facts about copied code from a project's history. It runs no strdb.

    mine.py OWNER/NAME CLONE [COMMITS] >> facts.jsonl

A fact is one of two kinds. Places are [path, first line, last line] in the tree that is scored.

  factored  A commit deleted two similar blocks and added one like them. At its parent, a group
            should join the two places.
  missed    A commit edited a block, and a later one made the same edit to a similar block that was
            already there. At the first commit, `diverged` should name that second place.
"""

import json
import re
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import combinations
from typing import Any

EXTENSIONS = "c h cc cpp cs dart go java js jsx kt php py rb rs scala swift ts tsx vue"
CODE = re.compile(rf"\.({EXTENSIONS.replace(' ', '|')})$")
NOT_PRODUCT = re.compile(
    r"(?i)test|spec\b|vendor|third.?party|example|migrat|generated|\.min\.|docs?/"
)
NOT_LOGIC = re.compile(r"\s*(//|/?\*|#|$|(import|from|use|using|package|require)\b)")
TOKEN = re.compile(r"\w+|[^\w\s]")
MOST_FILES = 25  # A larger commit is a sweep or a move.
CONTEXT = 6  # Lines on each side that must be similar for two edits to be in copies.

Fact = dict[str, Any]
Tokens = tuple[str, ...]


@dataclass
class Hunk:
    path: str
    line: int
    removed: list[str] = field(default_factory=list)
    added: list[str] = field(default_factory=list)


def git(clone: str, *arguments: str, given: str = "") -> str:
    command = ["git", "-C", clone, *arguments]
    done = subprocess.run(command, input=given.encode(), capture_output=True, check=False)
    return done.stdout.decode(errors="replace")


def is_product_code(path: str) -> bool:
    return bool(CODE.search(path)) and not NOT_PRODUCT.search(path)


def commits(clone: str, count: int) -> list[str]:
    """Those of the newest commits that change product code and are no sweep, oldest first."""
    flags = ["--no-merges", "--min-parents=1", "--reverse", "--name-only", "--no-renames"]
    entries = git(clone, "log", *flags, "--format=%x00%H", f"-{count}").split("\0")[1:]
    lists = ([line for line in entry.split("\n") if line] for entry in entries)
    return [
        commit
        for commit, *paths in lists
        if len(paths) <= MOST_FILES and any(map(is_product_code, paths))
    ]


def changes(clone: str, count: int) -> Iterator[tuple[str, list[Hunk]]]:
    """Each of those commits, with its hunks in product code."""
    flags = ["--stdin", "-r", "-U0", "-w", "--no-renames", "--format=%x00%H", "--"]
    globs = [f"*.{extension}" for extension in EXTENSIONS.split()]
    given = "".join(f"{commit}\n" for commit in commits(clone, count))
    for entry in ("\n" + git(clone, "diff-tree", *flags, *globs, given=given)).split("\n\0")[1:]:
        commit, *rows = entry.split("\n")
        hunks: list[Hunk] = []
        path, is_in_hunk = "", False
        for row in rows:
            if is_in_hunk and row[:1] in ("+", "-"):
                (hunks[-1].added if row[0] == "+" else hunks[-1].removed).append(row[1:])
            elif row.startswith("diff --git "):
                path, is_in_hunk = row.partition(" b/")[2], False
            elif head := re.match(r"@@ -(\d+)", row):
                hunks.append(Hunk(path, int(head[1])))
                is_in_hunk = True
        yield commit, [hunk for hunk in hunks if is_product_code(hunk.path)]


def tokens(lines: list[str]) -> Tokens:
    return tuple(t for line in lines if not NOT_LOGIC.match(line) for t in TOKEN.findall(line))


def is_similar(a: Tokens, b: Tokens, share: float) -> bool:
    matcher = SequenceMatcher(None, a, b, autojunk=False)
    estimates = (matcher.real_quick_ratio, matcher.quick_ratio, matcher.ratio)
    return all(estimate() >= share for estimate in estimates)


def factored(commit: str, hunks: list[Hunk]) -> Fact | None:
    """The largest pair of deleted blocks that one added block replaces."""
    gone = [(hunk, tokens(hunk.removed)) for hunk in hunks if len(hunk.removed) >= 6]
    gone = [(h, t) for h, t in gone if 50 <= len(t) <= 800 and len(tokens(h.added)) < len(t) / 2]
    largest = sorted(gone, key=lambda block: -len(block[1]))[:12]
    for (a, first), (b, second) in combinations(largest, 2):
        come = (t for hunk in hunks if 30 <= len(t := tokens(hunk.added)) <= 1500)
        if is_similar(first, second, 0.7) and sum(is_similar(first, t, 0.5) for t in come) == 1:
            places = [[h.path, h.line, h.line + len(h.removed) - 1] for h in (a, b)]
            return {"kind": "factored", "commit": commit, "places": places}
    return None


def surroundings(lines: list[str], at: int, length: int) -> Tokens:
    return tokens(lines[max(0, at - CONTEXT) : at + length + CONTEXT])


def missed(clone: str, first: tuple[str, Hunk], later: tuple[str, Hunk]) -> Fact | None:
    """Where the block that `later` edits stood when `first` passed it over."""

    def lines_of(revision: str, path: str) -> list[str]:
        return git(clone, "show", f"{revision}:{path}").split("\n")

    (commit, edit), (later_commit, repeat) = first, later
    length = len(repeat.removed)
    edited = surroundings(lines_of(f"{commit}^", edit.path), edit.line - 1, len(edit.removed))
    if len(edited) < 50:
        return None
    as_found = surroundings(lines_of(f"{later_commit}^", repeat.path), repeat.line - 1, length)
    if not is_similar(edited, as_found, 0.8):
        return None
    lines, wanted = lines_of(commit, repeat.path), [line.strip() for line in repeat.removed]
    for at in range(len(lines)):
        is_there = [line.strip() for line in lines[at : at + length]] == wanted
        if is_there and is_similar(surroundings(lines, at, length), as_found, 0.95):
            places = [[repeat.path, at + 1, at + length]]
            return {"kind": "missed", "commit": commit, "later": later_commit, "places": places}
    return None


def mine(clone: str, count: int) -> Iterator[Fact]:
    edits: dict[tuple[Tokens, Tokens], list[tuple[str, Hunk]]] = defaultdict(list)
    for commit, hunks in changes(clone, count):
        if fact := factored(commit, hunks):
            yield fact
        for hunk in hunks:
            if hunk.removed and max(len(hunk.removed), len(hunk.added)) <= 8:
                old, new = tokens(hunk.removed), tokens(hunk.added)
                if len(old) >= 5 and new and old != new:
                    edits[old, new].append((commit, hunk))
    seen = set()
    for same in edits.values():
        # An edit that is made in many places is a change of interface, and not a fix.
        for first, later in combinations(same if len(same) <= 6 else [], 2):
            is_apart = first[0] != later[0] and first[0] not in seen
            if is_apart and (fact := missed(clone, first, later)):
                seen.add(first[0])
                yield fact


def main() -> None:
    match sys.argv[1:]:
        case [project, clone, *count] if len(count) <= 1:
            for fact in mine(clone, int(count[0]) if count else 6000):
                print(json.dumps({"project": project, **fact}), flush=True)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
