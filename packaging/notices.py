"""The licences of other people's code in the packages, each text once under the names of its users."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from formats import EXTENSION, Target, run

LICENCE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)

# C libraries that a crate bundles with their notice only in the first comments of a source file.
HEADERS = {
    "libsais-sys": ["libsais/src/libsais.c"],
    "pcre2-sys": ["upstream/src/pcre2_compile.c", "upstream/deps/sljit/sljit_src/sljitLir.c"],
}

STANDARD_LIBRARY = """\
Copyright The Rust Project Developers. Under MIT OR Apache-2.0; LICENSE-MIT and LICENSE-APACHE
have the terms."""

GLIBC = """\
Copyright Free Software Foundation, Inc., and others. It is linked in unchanged, under the GNU
Lesser General Public License 2.1 or later. Its source is at https://sourceware.org/glibc/.
To link strdb with another version of it, run `cargo build --release` in strdb's source.

"""
LGPL = Path("/usr/share/common-licenses/LGPL-2.1")

Notice = tuple[str, str]


def texts_in(folder: Path) -> list[str]:
    files = sorted(path for path in folder.rglob("*") if LICENCE_FILE.match(path.name))
    return [path.read_text("utf-8", errors="replace") for path in files if path.is_file()]


def of_crates(target: Target) -> Iterator[Notice]:
    tree = ["--locked", "--target", target.triple, "--edges", "normal,no-proc-macro"]
    lines = run("cargo", "tree", *tree, "--prefix", "none").splitlines()
    linked = {tuple(line.split()[:2]) for line in lines}
    metadata = ["--locked", "--format-version", "1", "--filter-platform", target.triple]
    for crate in json.loads(run("cargo", "metadata", *metadata))["packages"]:
        name, version = crate["name"], crate["version"]
        if crate["source"] is None or (name, f"v{version}") not in linked:
            continue
        folder = Path(crate["manifest_path"]).parent
        headers = [
            (folder / path).read_text("utf-8").split("\n#")[0] for path in HEADERS.get(name, [])
        ]
        authors = ", ".join(crate["authors"]) or f"the authors of {name}"
        declared = f"Copyright {authors}. The crate has no licence file, and declares the above."
        for text in texts_in(folder) + headers or [declared]:
            yield f"{name} {version} ({crate['license']})", text


def of_programs(target: Target) -> str:
    notices = [*of_crates(target), ("The Rust standard library", STANDARD_LIBRARY)]
    if target.is_linux:
        notices.append(("The GNU C library", GLIBC + LGPL.read_text()))
    return joined(notices)


def of_extension() -> str:
    folders = run("npm", "ls", "--omit=dev", "--all", "--parseable", cwd=EXTENSION).splitlines()[1:]
    return joined((Path(each).name, text) for each in folders for text in texts_in(Path(each)))


def joined(notices: Iterable[Notice]) -> str:
    users: dict[str, set[str]] = defaultdict(set)
    for user, text in notices:
        users[text.strip("\n")].add(user)
    rule = "=" * 79
    parts = ("\n".join([rule, *sorted(names), rule, "", text, ""]) for text, names in users.items())
    return "\n".join(parts)
