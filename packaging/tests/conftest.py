"""A machine with no Rust, and a project on it."""

import os
import shutil
import subprocess
import sys
import tarfile
import tomllib
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
VERSION = tomllib.loads((REPOSITORY / "Cargo.toml").read_text())["package"]["version"]
DIST = Path(os.environ.get("STRDB_DIST", REPOSITORY / "dist")).resolve()
TOOLS = Path(sys.executable).parent
FUNCTION = (REPOSITORY / "fixtures/function.c").read_text()
HIDDEN = {"cargo", "rustc", "rustup", "strdb", "strdbd"}


def package(pattern):
    found = list(DIST.glob(pattern))
    assert len(found) == 1, f"{DIST} should have one {pattern}; run packaging/build"
    return found[0]


class Machine:
    """A home directory, and a PATH with every program of the real one but Rust and strdb."""

    def __init__(self, base, programs):
        self.base, self.project = base, base / "project"
        self.env = {
            "HOME": str(base / "home"),
            "STRDB_HOME": str(base / "state"),
            "PATH": str(programs),
            "GIT_CONFIG_NOSYSTEM": "1",
        }
        for role in ["AUTHOR", "COMMITTER"]:
            self.env |= {f"GIT_{role}_NAME": "test", f"GIT_{role}_EMAIL": "test@example.com"}
        (base / "home").mkdir()
        self.project.mkdir()
        self.run("git", "init", "--quiet", "--initial-branch", "main")
        self.commit("old.c", FUNCTION)

    def run(self, *command, code=0, cwd=None, env=None):
        """Returns both streams as one text."""
        ran = subprocess.run(
            command,
            cwd=cwd or self.project,
            env=self.env | (env or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        assert ran.returncode == code, ran.stdout
        return ran.stdout

    def stage(self, name, text):
        (self.project / name).parent.mkdir(exist_ok=True)
        (self.project / name).write_text(text)
        self.run("git", "add", "--", name)

    def commit(self, name, text):
        self.stage(name, text)
        self.run("git", "commit", "--quiet", "--message", "change")
        return self.run("git", "rev-parse", "HEAD").strip()

    def add_to_path(self, folder):
        self.env["PATH"] = f"{folder}:{self.env['PATH']}"


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    for directory in map(Path, os.get_exec_path()):
        for program in directory.iterdir() if directory.is_dir() else []:
            link = folder / program.name
            if program.name not in HIDDEN and not link.is_symlink():
                link.symlink_to(program)
    assert shutil.which("cargo", path=folder) is None
    return folder


@pytest.fixture
def machine(tmp_path, programs):
    return Machine(tmp_path, programs)


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """The tarball, unpacked."""
    folder = tmp_path_factory.mktemp("prefix")
    with tarfile.open(package(f"strdb-{VERSION}-*.tar.gz")) as archive:
        archive.extractall(folder)
    [top] = folder.iterdir()
    return top
