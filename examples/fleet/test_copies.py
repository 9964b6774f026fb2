"""copies.sql on a real engine, over what the real program exports. `examples/fleet/test` runs it."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ON_SPARK = {"duckdb": False, "spark": True}[os.environ["FLEET_ENGINE"]]
REPOSITORIES = 30


def code(mark, lines):
    """Lines that no other mark has, of 13 tokens each."""
    return "".join(
        f"v{at}{mark} = calc{at}{mark}(a{at}{mark}, b{at}{mark}) + w{at}{mark} * z{at}{mark};\n"
        for at in range(lines)
    )


def run(*command, check=False, **options):
    return subprocess.run(command, check=check, capture_output=True, text=True, **options)


def strdb(folder, *arguments):
    environment = {**os.environ, "STRDB_HOME": str(folder.parent / "state")}
    return run(os.environ["STRDB"], *arguments, cwd=folder, env=environment, check=True).stdout


def sql(query):
    return json.loads(run("duckdb", "-json", "-c", query, check=True).stdout or "[]")


def run_query(exports):
    if not ON_SPARK:
        return run(HERE / "on-duckdb", exports)
    environment = {**os.environ, "SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "localhost"}
    flags = ["--master", "local-cluster[2,1,1024]", "--conf", "spark.ui.enabled=false"]
    return run(HERE / "on-spark", exports, *flags, cwd=exports.parent, env=environment)


def pairs(exports):
    ran = run_query(exports)
    assert ran.returncode == 0, ran.stderr
    lines = ran.stdout[ran.stdout.find("repository_a") :].splitlines()
    return list(csv.DictReader(lines, delimiter="\t" if ON_SPARK else ","))


def places(pair):
    return [f"{pair['repository_' + side]}/{pair['path_' + side]}" for side in "ab"]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """Every repository has the same boilerplate, some of it in the files that hold the copies."""
    base = tmp_path_factory.mktemp("fleet")
    files = {}
    for number in range(REPOSITORIES):
        files[f"r{number:02}/setup.c"] = code("boiler", 200)
        files[f"r{number:02}/own.c"] = code("head", 30) + code(f"own{number}", 50)
    files["r03/own.c"] += code("long", 80)
    files["r17/src/it's é.c"] = code("other", 5) + code("long", 80)
    for name in ["r05", "r06", "r29"]:
        files[f"{name}/short.c"] = code(name, 3) + code("short", 20)
    files["r08/a.c"] = files["r08/b.c"] = code("within", 100)
    for path, text in files.items():
        (base / path).parent.mkdir(parents=True, exist_ok=True)
        (base / path).write_text(text)
    (base / "the fleet's exports").mkdir()
    for folder in sorted(base.glob("r*")):
        strdb(folder, "export", "--output", f"../the fleet's exports/{folder.name}.parquet")
    return base / "the fleet's exports"


def some_of(fleet, names, folder):
    """Each in a folder of its own."""
    for name in names:
        (folder / name).mkdir(parents=True)
        shutil.copy(fleet / f"{name}.parquet", folder / name)
    return folder


def test_only_the_planted_copies_are_listed_and_the_longest_first(fleet):
    found = pairs(fleet)
    assert [places(pair) for pair in found] == [
        ["r03/own.c", "r17/src/it's é.c"],
        ["r05/short.c", "r06/short.c"],
        ["r05/short.c", "r29/short.c"],
        ["r06/short.c", "r29/short.c"],
    ]
    assert int(found[0]["shared"]) > 3 * int(found[1]["shared"])
    assert 81 <= int(found[0]["line_a"]) <= 84 and 6 <= int(found[0]["line_b"]) <= 9

    flags = ["--no-daemon", "--format", "json", "own.c", "--against", "../r17/src"]
    report = json.loads(strdb(fleet.parent / "r03", "dupes", *flags))
    assert [copy["start_line"] for copy in report["groups"][0]["occurrences"]] == [81, 6]


def test_boilerplate_is_told_among_three_repositories(fleet, tmp_path):
    found = pairs(some_of(fleet, ["r00", "r05", "r06"], tmp_path / "three"))
    assert [places(pair) for pair in found] == [["r05/short.c", "r06/short.c"]]


def test_mixed_versions_are_refused_even_where_nothing_is_shared(fleet, tmp_path):
    mixed = some_of(fleet, ["r00"], tmp_path / "mixed")
    changes = "'next' AS repository, fingerprint + 1 AS fingerprint, 99 AS version"
    rows = f"SELECT * REPLACE ({changes}) FROM '{mixed}/r00/r00.parquet'"
    sql(f"COPY ({rows}) TO '{mixed}/next.parquet'")
    ran = run_query(mixed)
    assert ran.returncode != 0 and "versions 1 and 99" in ran.stderr


def test_fingerprints_of_one_version_never_change(tmp_path):
    """Another value here needs another FINGERPRINT_VERSION."""
    project = tmp_path / "project"
    shutil.copytree(HERE.parent.parent / "fixtures/formats/1/languages", project)
    shutil.copy(HERE.parent.parent / "fixtures/function.c", project)
    strdb(project, "export", "--output", "../all.parquet", "--name", "acme/shop")
    columns = "repository, version, COUNT(*) AS n, BIT_XOR(fingerprint) AS digest, SUM(line) AS at"
    [row] = sql(f"SELECT {columns} FROM '{tmp_path}/all.parquet' GROUP BY ALL")
    assert " ".join(map(str, row.values())) == "acme/shop 1 36 340376255239666384 161"

    table = f"parquet_kv_metadata('{tmp_path}/all.parquet')"
    rows = sql(f"SELECT DECODE(key) AS k, DECODE(value) AS v FROM {table}")
    metadata = {row["k"]: row["v"] for row in rows}
    assert metadata["strdb.fingerprint_version"] == "1"
    assert json.loads(metadata["strdb.settings"])["window_tokens"] == 30
