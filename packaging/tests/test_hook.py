"""The hook of .pre-commit-hooks.yaml, run by git through pre-commit."""

import shutil

from conftest import FUNCTION, REPOSITORY, TOOLS


def test_the_hook_stops_a_commit_that_copies_code(machine, prefix):
    # pre-commit takes a hook from a commit, and the file under test may not be in one yet.
    hooks = machine.base / "hooks"
    hooks.mkdir()
    shutil.copy(REPOSITORY / ".pre-commit-hooks.yaml", hooks)
    machine.run("sh", "-c", "git init -q && git add -A && git commit -qm a && git tag v", cwd=hooks)
    machine.add_to_path(prefix / "bin")
    configuration = f"repos: [{{repo: '{hooks}', rev: v, hooks: [{{id: strdb}}]}}]"
    machine.commit(".pre-commit-config.yaml", configuration)
    machine.run(TOOLS / "pre-commit", "install")

    (machine.project / "untracked.c").write_text(FUNCTION)
    machine.commit("other.c", "int other;\n")
    machine.stage("new.c", FUNCTION)
    assert "new.c:1-9" in machine.run("git", "commit", "--message", "copy", code=1)

    machine.run("git", "commit", "--no-verify", "--message", "copy")
    over_range = [TOOLS / "pre-commit", "run", "--to-ref", "HEAD", "--from-ref"]
    assert "new.c:1-9" in machine.run(*over_range, "HEAD~2", code=1)
    machine.commit("more.c", "int more;\n")
    machine.run(*over_range, "HEAD~")
    machine.stage("new.c", FUNCTION.replace("size > 0", "size >= 1"))
    assert "diverged" in machine.run("git", "commit", "--message", "mend one copy")
    assert '"running":true' not in machine.run("strdb", "status", "--all", "--json")
