"""The steps of action.yml, run as GitHub's runner would run them, on a shallow clone."""

import os
import platform
import re
import shutil

import pytest
import yaml
from conftest import FUNCTION, REPOSITORY, VERSION, package

ACTION = yaml.safe_load((REPOSITORY / "action.yml").read_text())
TARBALL = f"strdb-{VERSION}-*.tar.gz"


class Job:
    def __init__(self, machine):
        self.machine, self.base = machine, machine.base
        self.releases = self.base / f"server/owner/strdb/releases/download/v{VERSION}"
        self.releases.mkdir(parents=True)
        (self.releases / package(TARBALL).name).symlink_to(package(TARBALL))
        shutil.copy(package(f"{TARBALL}.sha256"), self.releases)

    def check_out(self, branch):
        shutil.rmtree(self.base / "work", ignore_errors=True)
        clone = ["git", "clone", "--depth=1", f"--branch={branch}", self.machine.project.as_uri()]
        self.machine.run(*clone, self.base / "work")

    def run(self, code, base_ref="", ref_name="topic", event=None, step_count=2, **inputs):
        """Returns the log. `code` is that of the last of the steps that run."""
        context = {"github.action_repository": "owner/strdb"}
        context |= {"github.event.repository.default_branch": "main"}
        context |= {f"github.event.{name}": value for name, value in (event or {}).items()}
        for name, declared in ACTION["inputs"].items():
            context[f"inputs.{name}"] = inputs.get(name, declared["default"])

        def evaluate(text):
            names = re.fullmatch(r"\$\{\{ (.*) }}", text)[1].split(" || ")
            return next(filter(None, map(context.get, names)), "")

        runner = {
            "GITHUB_ACTION_PATH": REPOSITORY,
            "GITHUB_BASE_REF": base_ref,
            "GITHUB_PATH": self.base / "path",
            "GITHUB_REF_NAME": ref_name,
            "GITHUB_SERVER_URL": (self.base / "server").as_uri(),
            "GITHUB_STEP_SUMMARY": self.base / "summary",
            "RUNNER_ARCH": "X64" if platform.machine() == "x86_64" else "ARM64",
            "RUNNER_OS": "Linux" if platform.system() == "Linux" else "macOS",
            "RUNNER_TEMP": self.base,
        }
        steps, log = ACTION["runs"]["steps"][:step_count], ""
        for step in steps:
            assert "${{" not in step["run"]
            log += self.machine.run(
                *["bash", "-eo", "pipefail", "-c", step["run"]],
                code=code if step is steps[-1] else 0,
                cwd=self.base / "work",
                env=runner | {name: evaluate(text) for name, text in step["env"].items()},
            )
            if step is not steps[-1]:
                self.machine.add_to_path((self.base / "path").read_text().splitlines()[-1])
        return log


@pytest.fixture
def job(machine):
    """The branch `topic` copies a function and then does something else. main has moved on."""
    job = Job(machine)
    job.start = machine.commit("sub/keep.c", "int keep;\n")
    machine.run("git", "switch", "--create", "topic")
    job.copy = machine.commit("new.c", FUNCTION)
    machine.commit("other.c", "int other;\n")
    machine.run("git", "switch", "main")
    machine.commit("later.c", "int later;\n")
    job.check_out("topic")
    return job


def test_a_pull_request_is_annotated_and_summarised(job):
    log = job.run(1, base_ref="main")
    assert "::error file=new.c,line=1,endLine=9," in log
    assert "::warning" not in log
    assert "new.c" in (job.base / "summary").read_text()


def test_a_pull_request_is_not_blamed_for_its_base(job, machine):
    machine.commit("copied_on_main.c", FUNCTION)
    machine.run("git", "switch", "--create", "innocent", job.start)
    machine.commit("innocent.c", "int innocent;\n")
    machine.run("sh", "-c", "git switch --create merge main && git merge --no-edit innocent")
    machine.run("git", "switch", "main")
    machine.commit("latest.c", "int latest;\n")
    job.check_out("merge")
    assert "::error" not in job.run(0, base_ref="main")


def test_each_event_has_its_base(job):
    job.run(0, event={"before": job.copy})
    job.run(1, event={"before": job.start})
    job.run(0, event={"merge_group.base_sha": job.copy})
    job.run(1, event={"before": "0" * 40})
    job.run(1, event={"before": "1" * 40})
    job.run(0, base_ref="main", since="HEAD~1")


@pytest.mark.parametrize("catch_up", ["git rebase main", "git merge --no-edit main"])
def test_a_push_is_not_blamed_for_what_it_took_from_the_default_branch(job, machine, catch_up):
    on_main = machine.run("git", "rev-parse", "HEAD").strip()
    machine.commit("copied_on_main.c", FUNCTION)
    job.check_out("main")
    job.run(1, ref_name="main", event={"before": on_main})

    machine.run("git", "switch", "--create", "innocent", job.start)
    before = machine.commit("innocent.c", "int innocent;\n")
    machine.run(*catch_up.split())
    job.check_out("innocent")
    job.run(0, ref_name="innocent", event={"before": before})
    machine.commit("guilty.c", FUNCTION)
    job.check_out("innocent")
    assert "file=guilty.c" in job.run(1, ref_name="innocent", event={"before": before})


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a checkout to another user")
def test_a_container_job_whose_checkout_is_another_users(job, machine):
    machine.run("chown", "-R", "65534", job.base / "work")
    assert "dubious" in machine.run("git", "status", code=128, cwd=job.base / "work")
    assert "::error file=new.c" in job.run(1, base_ref="main", path="sub")


def test_inputs_choose_the_folder_the_flags_and_the_archive(job):
    shutil.rmtree(job.releases)
    job.run(0, archive=package(TARBALL), args="--min-tokens=500\n\n--ignore\n*.h\n")
    job.run(0, archive=package(TARBALL), path="sub", args=".")


@pytest.mark.parametrize("name", ACTION["inputs"])
@pytest.mark.parametrize(
    "text", ["$(touch ran)", '"; touch ran; "', "--upload-pack=touch ran", "x\n::error::ran"]
)
def test_inputs_stay_text(job, name, text):
    log = job.run(2, step_count=1 if name in ["version", "archive"] else 2, **{name: text})
    assert not list(job.base.rglob("ran"))
    assert not re.search("^::", log, re.MULTILINE)


def test_a_download_is_checked(job):
    [checksum] = job.releases.glob("*.sha256")
    checksum.write_text("0" * 64 + "  name\n")
    assert "does not match its checksum" in job.run(2, step_count=1)
    assert "cannot download" in job.run(2, step_count=1, version="v0.0.1")
