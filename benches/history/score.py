#!/usr/bin/env python3
"""Scores the strdb on PATH against what maintainers really did, so that no labels are needed.

    score.py factored FACTS CLONES [FLAG...]   how many pairs a group joins, among how many findings
    score.py missed FACTS CLONES [FLAG...]     how many missed edits are listed, and warned of
    score.py replay FACTS CLONES [FLAG...]     how many recent commits fail, and get a warning

CLONES is a folder that holds a clone of each project of FACTS, at OWNER/NAME. The flags go to
`strdb dupes`. mine.py says what the facts are. They are noisy, so no tool finds them all.
"""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from mine import EXTENSIONS, Fact, commits, git

REPLAYED = 40  # The newest commits of each project, before those that change no code are left out.

Tally = Iterator[dict[str, int]]


def dupes(tree: str, commit: str, flags: list[str]) -> tuple[int, Fact]:
    subprocess.run(["git", "-C", tree, "checkout", "-qf", commit], check=True)
    command = ["strdb", "dupes", "--no-daemon", "--format", "json", *flags]
    done = subprocess.run(command, cwd=tree, capture_output=True, check=False)
    if done.returncode not in (0, 1):
        sys.exit(f"{commit}: {done.stderr.decode()}")
    return done.returncode, json.loads(done.stdout)


def lines_in(place: list[Any], found: Fact) -> range:
    """The place's lines that lie in `found`."""
    path, first, last = place
    if found["path"] != path:
        return range(0)
    return range(max(first, found["start_line"]), min(last, found["end_line"]) + 1)


def is_joined(places: list[Any], groups: list[Fact]) -> bool:
    """Whether the groups that touch both places hold half of each."""
    lists = (group["occurrences"] for group in groups)
    joining = [own for own in lists if all(any(lines_in(p, c) for c in own) for p in places)]
    held = [{n for own in joining for copy in own for n in lines_in(p, copy)} for p in places]
    return all(2 * len(lines) > p[2] - p[1] for p, lines in zip(places, held, strict=True))


def factored(tree: str, facts: list[Fact], flags: list[str]) -> Tally:
    for fact in (fact for fact in facts if fact["kind"] == "factored"):
        groups = dupes(tree, fact["commit"] + "^", flags)[1]["groups"]
        found = is_joined(fact["places"], groups)
        print("found " if found else "MISSED", json.dumps(fact), file=sys.stderr)
        findings = len({group.get("family", group["id"]) for group in groups})
        yield {"facts": 1, "found": found, "groups": len(groups), "findings": findings}


def is_warning(edit: Fact) -> bool:
    """Before 0.3, strdb listed no other edits than those that it warned of."""
    return bool(edit.get("likely", True))


def missed(tree: str, facts: list[Fact], flags: list[str]) -> Tally:
    for fact in (fact for fact in facts if fact["kind"] == "missed"):
        edits = dupes(tree, fact["commit"], ["--since", "HEAD^", *flags])[1]["diverged"]
        place = fact["places"][0]
        naming = [e for e in edits if any(lines_in(place, copy) for copy in e["unchanged"])]
        reasons = [edit.get("reason") for edit in naming]
        print("found " if naming else "MISSED", json.dumps(fact), reasons, file=sys.stderr)
        yield {"facts": 1, "listed": bool(naming), "warned": any(map(is_warning, naming))}


def replay(tree: str, _facts: list[Fact], flags: list[str]) -> Tally:
    for commit in commits(tree, REPLAYED):
        code, report = dupes(tree, commit, ["--since", "HEAD^", *flags])
        edits = report["diverged"]
        if edits:
            print(commit, [edit.get("reason") for edit in edits], file=sys.stderr)
        warned = any(map(is_warning, edits))
        yield {"commits": 1, "failed": code, "listed": bool(edits), "warned": warned}


def score(
    measure: Callable[[str, list[Fact], list[str]], Tally], path: str, clones: str, flags: list[str]
) -> Counter[str]:
    facts = [json.loads(line) for line in Path(path).read_text().splitlines()]
    total: Counter[str] = Counter()
    for project, own in groupby(facts, lambda fact: str(fact["project"])):
        with tempfile.TemporaryDirectory() as tree:
            clone = ["git", "clone", "-q", "--shared", "--no-checkout", f"{clones}/{project}", tree]
            subprocess.run(clone, check=True)
            globs = [f"*.{extension}" for extension in EXTENSIONS.split()]
            # strdb leaves vendored code out, and some projects have a great deal.
            git(tree, "sparse-checkout", "set", "--no-cone", ".git*", *globs, "!/vendor/**")
            for counts in measure(tree, list(own), flags):
                total.update({name: int(count) for name, count in counts.items()})
    return total


def main() -> None:
    measures = {"factored": factored, "missed": missed, "replay": replay}
    match sys.argv[1:]:
        case [name, path, clones, *flags] if name in measures:
            print(json.dumps(score(measures[name], path, clones, flags)))
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    main()
