"""The recipes of the manual that can run without their service."""

import json
import re

import yaml
from conftest import FUNCTION, REPOSITORY

MANUAL = (REPOSITORY / "docs/gates.md").read_text()


def test_gitlab_blames_only_the_merge_request(machine, prefix):
    job = yaml.safe_load(re.search(r"```yaml\n(duplicates:.*?)```", MANUAL, re.DOTALL)[1])
    machine.add_to_path(prefix / "bin")

    def findings(code, **bases):
        variables = {f"CI_MERGE_REQUEST_{name}_SHA": commit for name, commit in bases.items()}
        command = job["duplicates"]["script"][-1]
        machine.run("sh", "-c", command, code=code, env=variables | {"CI": "true"})
        report = json.loads((machine.project / "dupes.json").read_text())
        return [finding["location"]["path"] for finding in report]

    start = machine.run("git", "rev-parse", "HEAD").strip()
    target = machine.commit("on_main.c", FUNCTION)
    assert findings(0) == []
    machine.run("git", "switch", "--create", "topic", start)
    machine.commit("new.c", FUNCTION)
    assert findings(1, DIFF_BASE=start, TARGET_BRANCH="") == ["new.c"]
    machine.run("git", "merge", "--no-edit", "main")
    assert findings(1, DIFF_BASE=start, TARGET_BRANCH=target) == ["new.c"]
