"""Lays out each package in a folder of its own, and has that format's tool pack it."""

import hashlib
import json
import os
import shutil
import subprocess
import tarfile
from dataclasses import dataclass
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
EXTENSION = REPOSITORY / "client/vscode"
PROGRAMS = ["strdb", "strdbd"]


@dataclass(frozen=True)
class Target:
    """A system and a processor, by the name that each tool has for them."""

    triple: str
    node_os: str
    node_cpu: str
    debian: str | None = None

    @property
    def is_linux(self) -> bool:
        return self.node_os == "linux"

    @property
    def is_windows(self) -> bool:
        return self.node_os == "win32"

    @property
    def programs(self) -> list[str]:
        """The names of their files."""
        return [f"{name}.exe" if self.is_windows else name for name in PROGRAMS]

    @property
    def name(self) -> str:
        """As npm and VS Code have it. The tarball's name has it too."""
        return f"{self.node_os}-{self.node_cpu}"


# By Python's names for the system and the processor.
TARGETS = {
    ("Linux", "x86_64"): Target("x86_64-unknown-linux-gnu", "linux", "x64", "amd64"),
    ("Linux", "aarch64"): Target("aarch64-unknown-linux-gnu", "linux", "arm64", "arm64"),
    ("Darwin", "x86_64"): Target("x86_64-apple-darwin", "darwin", "x64"),
    ("Darwin", "arm64"): Target("aarch64-apple-darwin", "darwin", "arm64"),
    ("Windows", "AMD64"): Target("x86_64-pc-windows-msvc", "win32", "x64"),
    ("Windows", "ARM64"): Target("aarch64-pc-windows-msvc", "win32", "arm64"),
}
# What can be built for another system than the one that builds it.
BY_TRIPLE = {
    each.triple: each
    for each in [*TARGETS.values(), Target("x86_64-pc-windows-gnu", "win32", "x64")]
}


@dataclass(frozen=True)
class Release:
    version: str
    description: str
    license: str
    target: Target
    programs: Path
    out: Path


def run(*command: str | Path, cwd: Path = REPOSITORY) -> str:
    # On Windows `npm` is npm.cmd, which only a search by extension finds.
    words = [shutil.which(command[0]) or command[0], *command[1:]]
    return subprocess.check_output(words, cwd=cwd, encoding="utf-8")


def cargo_setting(target: Target, name: str) -> list[str]:
    """The words in a variable such as CARGO_TARGET_<TRIPLE>_RUNNER."""
    triple = target.triple.upper().replace("-", "_")
    return os.environ.get(f"CARGO_TARGET_{triple}_{name}", "").split()


def run_strdb(release: Release, *arguments: str | Path) -> str:
    """A program for another system is run as cargo would run it."""
    program = release.programs / release.target.programs[0]
    return run(*cargo_setting(release.target, "RUNNER"), program, *arguments)


def write(path: Path, contents: bytes, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(contents)
    path.chmod(mode)


def write_manifest(folder: Path, manifest: dict[str, object]) -> None:
    write(folder / "package.json", json.dumps(manifest, indent=2).encode())


def add_licences(folder: Path) -> None:
    for licence in REPOSITORY.glob("LICENSE-*"):
        write(folder / licence.name, licence.read_bytes())


def add_prefix(release: Release, prefix: Path, zsh_folder: str) -> None:
    """What goes under a prefix such as /usr or ~/.local."""
    share = prefix / "share"
    shutil.copytree(release.programs, prefix / "bin")
    run_strdb(release, "manual", share / "man/man1")
    completions = {
        "bash": "bash-completion/completions/strdb",
        "fish": "fish/vendor_completions.d/strdb.fish",
        "zsh": f"zsh/{zsh_folder}/_strdb",
    }
    for shell, path in completions.items():
        write(share / path, run_strdb(release, "completions", shell).encode())
    add_licences(share / "doc/strdb")
    for page in ["README.md", "CONTRIBUTING.md"]:
        shutil.copy(REPOSITORY / page, share / "doc/strdb")
    shutil.copytree(REPOSITORY / "docs", share / "doc/strdb/docs")


def without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = "root"
    return entry


def tarball(release: Release, stage: Path) -> None:
    """With the checksum that the action verifies."""
    add_prefix(release, stage, "site-functions")
    name = f"strdb-{release.version}-{release.target.name}"
    path = release.out / f"{name}.tar.gz"
    with tarfile.open(path, "w:gz", compresslevel=6) as archive:
        # No folders, whose modes tar would give to those that the user already has.
        for file in sorted(each for each in stage.rglob("*") if each.is_file()):
            archive.add(file, f"{name}/{file.relative_to(stage)}", filter=without_owner)
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    write(release.out / f"{path.name}.sha256", f"{digest}  {path.name}\n".encode())


def zip_archive(release: Release, stage: Path) -> None:
    """For Windows: the programs, PowerShell's completions and the manual."""
    name = f"strdb-{release.version}-{release.target.name}"
    shutil.copytree(release.programs, stage / name)
    write(stage / name / "_strdb.ps1", run_strdb(release, "completions", "powershell").encode())
    add_licences(stage / name)
    shutil.copy(REPOSITORY / "README.md", stage / name)
    shutil.copytree(REPOSITORY / "docs", stage / name / "docs")
    shutil.make_archive(str(release.out / name), "zip", stage, name)


def npm(release: Release, stage: Path) -> None:
    """A package with the programs, and a wrapper that is the same for every target.

    The wrapper names the others as optional peers. Were they dependencies, `npm ci` would refuse
    a lock file that lacks those of the other targets. Windows cannot run its scripts, so the
    package for Windows names the commands itself, and stands alone.
    """
    native, wrapper = stage / "native", stage / "wrapper"
    common = {
        "version": release.version,
        "description": release.description,
        "license": release.license,
    }
    target = release.target
    shutil.copytree(release.programs, native / "bin")
    commands = {name: f"bin/{file}" for name, file in zip(PROGRAMS, target.programs, strict=True)}
    write_manifest(
        native,
        {
            "name": f"strdb-{target.name}",
            **common,
            "os": [target.node_os],
            "cpu": [target.node_cpu],
            **({"bin": commands} if target.is_windows else {}),
        },
    )
    add_licences(native)
    run("npm", "pack", "--loglevel=warn", "--pack-destination", release.out, cwd=native)
    if target.is_windows:
        return

    shutil.copytree(REPOSITORY / "packaging/npm", wrapper)
    shutil.copy(wrapper / "bin/strdb", wrapper / "bin/strdbd")
    shutil.copy(REPOSITORY / "README.md", wrapper)
    wrapped = [each for each in TARGETS.values() if not each.is_windows]
    natives = {f"strdb-{each.name}": release.version for each in wrapped}
    write_manifest(
        wrapper,
        {
            "name": "strdb",
            **common,
            "os": sorted({each.node_os for each in wrapped}),
            "bin": commands,
            "scripts": {"postinstall": "sh link.sh"},
            "peerDependencies": natives,
            "peerDependenciesMeta": {name: {"optional": True} for name in natives},
        },
    )
    # The notices of other projects differ by target, and the wrapper has none of their code.
    for name in ["LICENSE-MIT", "LICENSE-APACHE"]:
        shutil.copy(REPOSITORY / name, wrapper)
    run("npm", "pack", "--loglevel=warn", "--pack-destination", release.out, cwd=wrapper)


def vsix(release: Release, stage: Path, notices: str) -> None:
    """`notices` are those of the libraries in the extension's script."""
    run("npm", "run", "--silent", "vscode:prepublish", cwd=EXTENSION)
    manifest = json.loads((EXTENSION / "package.json").read_bytes())
    for name in manifest["files"]:
        write(stage / name, (EXTENSION / name).read_bytes())
    shutil.copytree(release.programs, stage / "bin")
    add_licences(stage)
    write(stage / "LICENSE-THIRD-PARTY-SCRIPT", notices.encode())
    files = [*manifest["files"], "bin/*", "LICENSE-*"]
    write_manifest(stage, {**manifest, "version": release.version, "files": files, "scripts": {}})
    path = release.out / f"strdb-{release.version}-{release.target.name}.vsix"
    vsce = EXTENSION / "node_modules/@vscode/vsce/vsce"
    flags = ["--no-dependencies", "--allow-missing-repository", "--skip-license"]
    run("node", vsce, "package", *flags, "--target", release.target.name, "--out", path, cwd=stage)
