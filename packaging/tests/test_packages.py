"""Each package is installed as the manual says, and then does the main jobs."""

import gzip
import json
import os
import platform
import pwd
import re
import shutil
import sys
import tempfile
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from conftest import FUNCTION, TOOLS, VERSION, package

WHEEL = f"strdb-{VERSION}-*.whl"
NPM = [f"strdb-{VERSION}.tgz", f"strdb-*-{VERSION}.tgz"]


@contextmanager
def installing():
    """The time is shown and not judged, since it depends on the machine."""
    start = time.monotonic()
    yield
    print(f" installed in {time.monotonic() - start:.1f} s ", end="")


def works(machine, *strdb):
    """A query, an edit that the daemon must see, and a gate that passes and then fails."""
    assert machine.run(*strdb, "--version") == f"strdb {VERSION}\n"
    try:
        assert (
            machine.run(*strdb, "query", "-n", "odd =") == "old.c:2:    int total = 0, odd = 0;\n"
        )
        machine.run(*strdb, "index")
        assert json.loads(machine.run(*strdb, "status", "--json"))["running"]
        machine.stage("new.c", "int just_saved;\n")
        assert machine.run(*strdb, "query", "-P", "just(?=_saved)") == "new.c:int just_saved;\n"
        machine.run(*strdb, "dupes", "--since", "HEAD")
        machine.stage("new.c", FUNCTION)
        assert "new.c:1-9" in machine.run(*strdb, "dupes", "--since", "HEAD", code=1)
    finally:
        machine.run(*strdb, "stop", "--all")


def has_licences(folder):
    [third_party] = folder.rglob("LICENSE-THIRD-PARTY")
    text = third_party.read_text()
    assert all(name in text for name in ["redb", "University of Cambridge", "Microsoft", "Grebnov"])
    assert third_party.with_name("LICENSE-MIT").is_file()
    assert third_party.with_name("LICENSE-APACHE").is_file()


def test_tarball(machine):
    local = machine.base / "local"
    local.mkdir()
    (local / "share").mkdir(mode=0o700)
    with installing():
        tarball = package(f"strdb-{VERSION}-*.tar.gz")
        machine.run("tar", "-xzf", tarball, "-C", local, "--strip-components", "1")
    works(machine, local / "bin/strdb")
    has_licences(local)
    assert (local / "share").stat().st_mode & 0o777 == 0o700
    assert "since" in (local / "share/man/man1/strdb-dupes.1").read_text()
    for script in ["bash-completion/completions/strdb", "zsh/*/_strdb", "fish/*/strdb.fish"]:
        [path] = (local / "share").glob(script)
        assert "vimgrep" in path.read_text()


def test_pip(machine):
    venv = machine.base / "venv"
    machine.run(sys.executable, "-m", "venv", "--without-pip", venv)
    with installing():
        pip = [TOOLS / "pip", "--python", venv / "bin/python"]
        machine.run(*pip, "install", "--no-index", package(WHEEL))
    works(machine, venv / "bin/strdb")
    has_licences(venv)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has more than one C library")
@pytest.mark.parametrize("system", ["musllinux_1_1", "manylinux2014"])
def test_pip_takes_the_wheel_with_either_c_library(machine, system):
    if package(WHEEL).match("*-linux_*"):
        pytest.skip("a debug build is only for this system")
    flags = ["--no-index", "--no-deps", f"--platform={system}_{platform.machine()}"]
    machine.run(TOOLS / "pip", "install", *flags, "--target", machine.base / "to", package(WHEEL))
    assert (machine.base / "to/bin/strdb").is_file()


def test_pipx(machine):
    machine.add_to_path(TOOLS)
    with installing():
        machine.run("pipx", "install", package(WHEEL), env={"UV_OFFLINE": "1"})
    works(machine, machine.base / "home/.local/bin/strdb")


def test_uvx(machine):
    strdb = [TOOLS / "uvx", "--quiet", "--offline", "--python", sys.executable]
    strdb += ["--from", package(WHEEL), "strdb"]
    with installing():
        machine.run(*strdb, "--version")
    works(machine, *strdb)


@pytest.mark.parametrize("is_global", [False, True])
@pytest.mark.parametrize("runs_scripts", [False, True])
def test_npm(machine, is_global, runs_scripts):
    folder = machine.base / "a folder"
    flags = ["--offline", "--prefix", folder, f"--ignore-scripts={str(not runs_scripts).lower()}"]
    with installing():
        machine.run("npm", "install", *flags, *["--global"] * is_global, *map(package, NPM))
    strdb = folder / ("bin" if is_global else "node_modules/.bin") / "strdb"
    assert strdb.read_bytes().startswith(b"#!/bin/sh") != runs_scripts
    assert machine.run(strdb.with_name("strdbd"), "--version") == f"strdbd {VERSION}\n"
    works(machine, strdb)
    [native] = folder.rglob("node_modules/strdb-*")
    has_licences(native)


def test_npm_ci_installs_them_again_from_the_lock_file(machine):
    folder = machine.base / "app"
    folder.mkdir()
    (folder / "package.json").write_text('{"name": "app", "version": "1.0.0"}')
    machine.run("npm", "install", "--save-dev", "--offline", *map(package, NPM), cwd=folder)
    shutil.rmtree(folder / "node_modules")
    machine.run("npm", "ci", "--offline", cwd=folder)
    works(machine, folder / "node_modules/.bin/strdb")
    assert not (folder / "node_modules/strdb/LICENSE-THIRD-PARTY").exists()


def test_npm_names_a_missing_platform_package(machine):
    machine.run("npm", "install", "--offline", "--prefix", machine.base, package(NPM[0]))
    assert "is missing" in machine.run(machine.base / "node_modules/.bin/strdb", code=2)


@pytest.mark.skipif(shutil.which("dpkg") is None, reason="this system has no dpkg")
def test_deb(machine):
    root = machine.base / "root"
    (root / "var/lib/dpkg").mkdir(parents=True)
    dpkg = ["dpkg", f"--root={root}", f"--log={root}/log", "--force-not-root", "--force-bad-path"]
    # Container images have dpkg leave the documents out.
    with installing():
        machine.run(*dpkg, "--path-include=*", "--install", package(f"strdb_{VERSION}_*.deb"))
    works(machine, root / "usr/bin/strdb")
    has_licences(root)
    assert (root / "usr/share/man/man1/strdb.1.gz").is_file()
    documents = root / "usr/share/doc/strdb"
    assert "Copyright (c)" in (documents / "copyright").read_text()
    assert gzip.decompress((documents / "changelog.gz").read_bytes()).startswith(b"strdb (")
    machine.run("md5sum", "--check", "--quiet", root / "var/lib/dpkg/info/strdb.md5sums", cwd=root)
    assert re.search(
        r"^Maintainer: .+ <.+@.+>$", machine.run(*dpkg, "--status", "strdb"), re.MULTILINE
    )
    machine.run(*dpkg, "--remove", "strdb")
    assert not (root / "usr/bin/strdb").exists()


def test_vsix(machine):
    """client/vscode/test/workbench.mjs installs it in VS Code, which also keeps each file's mode."""
    with installing(), zipfile.ZipFile(package(f"strdb-{VERSION}-*.vsix")) as archive:
        for entry in archive.infolist():
            archive.extract(entry, machine.base)
            (machine.base / entry.filename).chmod(entry.external_attr >> 16)
    extension = machine.base / "extension"
    manifest = json.loads((extension / "package.json").read_text())
    assert manifest["version"] == VERSION and (extension / manifest["main"]).is_file()
    assert "vscode-languageclient" in (extension / "LICENSE-THIRD-PARTY-SCRIPT").read_text()
    works(machine, extension / "bin/strdb")
    has_licences(extension)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux's programs are static")
def test_programs_need_no_library_of_the_system(machine, prefix):
    if package(WHEEL).match("*-linux_*"):
        pytest.skip("a debug build is linked as cargo does by default")
    for program in (prefix / "bin").iterdir():
        headers = machine.run("readelf", "--program-headers", "--dynamic", program)
        assert "LOAD" in headers and "INTERP" not in headers and "NEEDED" not in headers
        is_at_fixed_address = "Elf file type is EXEC" in headers
        assert is_at_fixed_address == (program.name == "strdb")


@pytest.mark.skipif(
    sys.platform != "linux" or os.geteuid() != 0, reason="only Linux's root can be any other user"
)
def test_a_container_user_with_no_home_and_no_name(machine, prefix):
    user = max({entry.pw_uid for entry in pwd.getpwall()} | {54320}) + 1
    # That user cannot enter pytest's folders.
    with tempfile.TemporaryDirectory() as name:
        shutil.copytree(prefix / "bin", f"{name}/bin")
        project = shutil.copytree(machine.project, Path(name, "project"))
        (project / "new.c").write_text(FUNCTION)
        machine.run("chown", "-R", f"{user}:{user}", name)
        strdb = ["setpriv", f"--reuid={user}", f"--regid={user}", "--clear-groups"]
        strdb += ["env", "-i", "PATH=/usr/bin:/bin", "LD_DEBUG=files", f"{name}/bin/strdb"]
        found = machine.run(*strdb, "query", "odd =", cwd=project)
        gated = machine.run(*strdb, "dupes", "--no-daemon", "--since", "HEAD", code=1, cwd=project)
    assert "old.c:    int total" in found and "new.c:1-9" in gated
    # A static program dies of such a module, and a debug build would only load it.
    assert "libnss" not in found
