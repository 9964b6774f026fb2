"""The Debian package, with the files that Debian's policy asks of every package."""

import gzip
import hashlib
import os
import re
from pathlib import Path

from formats import REPOSITORY, Release, add_prefix, run, write

COPYRIGHT = """\
strdb is under {license}, at your option.

On Debian systems, the Apache License is in /usr/share/common-licenses/Apache-2.0.
The programs also hold code from other projects, and the GNU C library, whose
licence is in /usr/share/common-licenses/LGPL-2.1. The notices of all of those
follow the MIT licence below.

"""

APACHE_TERMS = re.compile(
    r"TERMS AND CONDITIONS FOR USE, REPRODUCTION.*?(END OF TERMS AND CONDITIONS|(?=^={79}$)|\Z)",
    re.DOTALL | re.MULTILINE,
)

DAEMON_PAGE = r""".TH STRDBD 1
.SH NAME
strdbd \- the daemon that keeps the index of strdb
.SH DESCRIPTION
.BR strdb (1)
starts it when it is needed.
To run it by hand or under systemd, see /usr/share/doc/strdb/docs/daemons.md.
"""

DESCRIPTION = """\
code search and duplicate detection
 strdb searches a source tree from an index that follows its edits. It also
 finds definitions and copied code, from a shell, an editor or a CI job."""

OVERRIDES = """\
# One package serves every release of Debian and its derivatives.
strdb: statically-linked-binary
strdb: shared-library-lacks-prerequisites
"""


def maintainer() -> str:
    """Whoever builds it, by the variables that Debian's own tools read."""
    address = os.environ.get("DEBEMAIL", "maintainers@strdb.invalid")
    name = os.environ.get("DEBFULLNAME", "The strdb developers")
    return address if "<" in address else f"{name} <{address}>"


def compress(path: Path) -> None:
    write(path.with_name(f"{path.name}.gz"), gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()


def add_documents(release: Release, version: str, folder: Path) -> None:
    """`copyright` must hold the terms itself, but for the licences that every Debian system has."""
    texts = [(folder / f"LICENSE-{name}").read_text() for name in ["MIT", "THIRD-PARTY"]]
    texts = [APACHE_TERMS.sub("See /usr/share/common-licenses/Apache-2.0.\n", own) for own in texts]
    write(
        folder / "copyright",
        (COPYRIGHT.format(license=release.license) + "\n".join(texts)).encode(),
    )
    date = (
        run("git", "log", "-1", "--format=%cD")
        if (REPOSITORY / ".git").exists()
        else run("date", "-R")
    )
    changes = "  * See docs/install.md for what changes with this release."
    entry = f"strdb ({version}) unstable; urgency=medium\n\n{changes}\n\n -- {maintainer()}  {date}"
    write(folder / "changelog", entry.encode())
    compress(folder / "changelog")


def deb(release: Release, stage: Path) -> None:
    # To dpkg, only a tilde makes a pre-release come before its release.
    version = release.version.replace("-", "~")
    add_prefix(release, stage / "usr", "vendor-completions")
    write(stage / "usr/share/man/man1/strdbd.1", DAEMON_PAGE.encode())
    for page in list(stage.glob("usr/share/man/man1/*.1")):
        compress(page)
    add_documents(release, version, stage / "usr/share/doc/strdb")
    write(stage / "usr/share/lintian/overrides/strdb", OVERRIDES.encode())

    files = sorted(path for path in stage.rglob("*") if path.is_file())
    sums = (
        f"{hashlib.md5(own.read_bytes()).hexdigest()}  {own.relative_to(stage)}\n" for own in files
    )
    write(stage / "DEBIAN/md5sums", "".join(sums).encode())
    glibc = run("dpkg-query", "--show", "--showformat=${source:Version}\n", "libc6").split()[0]
    control = {
        "Package": "strdb",
        "Version": version,
        "Architecture": release.target.debian,
        "Maintainer": maintainer(),
        "Installed-Size": sum(path.stat().st_size for path in files) // 1024,
        "Recommends": "git (>= 1:2.30)",
        "Built-Using": f"glibc (= {glibc})",
        "Section": "devel",
        "Priority": "optional",
        "Description": DESCRIPTION,
    }
    lines = "".join(f"{key}: {value}\n" for key, value in control.items())
    write(stage / "DEBIAN/control", lines.encode())
    # Every dpkg reads gzip.
    run("dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", stage, release.out)
