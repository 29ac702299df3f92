"""Each test of a drawn dbt project gets the verdict that dbt gives it. `REPAIRC_DBT` is dbt with dbt-duckdb."""

import csv
import json
import os
import random
import shutil
import subprocess
import warnings

import pytest

import repairc

pytestmark = pytest.mark.skipif("REPAIRC_DBT" not in os.environ, reason="needs REPAIRC_DBT")

PROJECT = "name: shop\nversion: '1.0'\nconfig-version: 2\nprofile: shop\nflags: {send_anonymous_usage_stats: false}\n"
PROFILE = "shop:\n  target: test\n  outputs:\n    test: {type: duckdb, path: shop.duckdb, threads: 2}\n"

# The cells of a column, and lists of values for it as people write them in YAML.
COLUMNS = [
    (["1", "2", "3", "10"], ["[1, 2]", "['1', '2', '3']", "[1, 2, 3, 10]", "[01, 2, 3, 0xA]"]),
    (["Y", "N", "y"], ["[Y, N]", "['Y', 'N', 'y']", '["Y"]']),
    (["open", "Open", "paid", "on hold"], ["[open, paid]", "[open, Open, paid, on hold]", "['open']"]),
    (["true", "false", "TRUE"], ["[true]", "[yes, no]", "[true, false]", "[on]"]),
    (["1.5", "1.50", "2.25"], ["[1.5]", "[1.5, 2.25]"]),
    (["2024-01-01", "2024-01-02"], ["[2024-01-01]", "['2024-01-01', '2024-01-02']"]),
]

SEVERITIES = [
    "{severity: warn}",
    "{severity: WARN, warn_if: '>1'}",
    "{error_if: '>1'}",
    "{error_if: '>=2', warn_if: '>=2'}",
    "{severity: warn, error_if: '>0'}",
]


def draw_test(drawn, lists, parent):
    """The YAML of one test."""
    config = drawn.choice([None, None, None, '{where: "n > 1"}', '{where: "n = 1 or n = 3"}', "{enabled: false}"])
    config = drawn.choice([config, config, drawn.choice(SEVERITIES)])
    name, arguments = drawn.choice(
        [
            ("unique", None),
            ("not_null", None),
            ("accepted_values", f"values: {drawn.choice(lists)}"),
            ("accepted_values", f"values: {drawn.choice(lists)}"),
            ("relationships", f"to: \"ref('{parent}')\", field: v"),
        ]
    )
    parts = [drawn.choice([arguments, f"arguments: {{{arguments}}}"])] if arguments else []
    if config:
        parts.append(f"config: {config}")
    return f"{name}: {{{', '.join(parts)}}}" if parts else name


def write_project(folder, count):
    """Each case has two seeds, and one test on the first."""
    (folder / "seeds").mkdir()
    (folder / "dbt_project.yml").write_text(PROJECT)
    (folder / "profiles.yml").write_text(PROFILE)
    for case in range(count):
        drawn = random.Random(case)
        cells, lists = drawn.choice(COLUMNS)
        for table in ("item", "parent"):
            values = [drawn.choice(cells), *(drawn.choice([*cells, ""]) for _ in range(drawn.randint(1, 2)))]
            with open(folder / "seeds" / f"{table}{case}.csv", "w", newline="") as file:
                csv.writer(file).writerows([("n", "v"), *enumerate(values, 1)])
        key = drawn.choice(["tests", "data_tests"])
        (folder / "seeds" / f"item{case}.yml").write_text(
            f"version: 2\nseeds:\n  - name: item{case}\n    columns:\n      - name: v\n        {key}:\n"
            f"          - {draw_test(drawn, lists, f'parent{case}')}\n"
        )


def verdicts_of_dbt(folder):
    """The seed and the status of each test that has run."""
    for command in ("seed", "test"):
        subprocess.run([os.environ["REPAIRC_DBT"], command, "--profiles-dir", "."], cwd=folder, capture_output=True)
    nodes = json.loads((folder / "target/manifest.json").read_text())["nodes"]
    results = json.loads((folder / "target/run_results.json").read_text())["results"]
    return [(nodes[result["unique_id"]]["attached_node"].split(".")[-1], result["status"]) for result in results]


def test_each_verdict_agrees_with_and_without_the_manifest(tmp_path):
    write_project(tmp_path, 120)
    expected = verdicts_of_dbt(tmp_path)
    assert {status for _, status in expected} == {"pass", "warn", "fail"}
    remarked = {(table, status) for table, status in expected if status != "pass"}
    assert 15 < len(remarked) < len(expected) - 15
    for _ in range(2):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            check = repairc.load(tmp_path).check()
        assert check.unchecked == []
        assert len(check.constraints) == len(expected)
        listed = [own for own in check.violations if own.severity != "tolerated"]
        assert {(own.rows[0].relation, own.severity.replace("error", "fail")) for own in listed} == remarked
        shutil.rmtree(tmp_path / "target", ignore_errors=True)


def test_dbt_runs_the_exported_tests(tmp_path):
    write_project(tmp_path, 0)
    (tmp_path / "seeds/dept.csv").write_text("id\nsales\n")
    (tmp_path / "seeds/emp.csv").write_text("id,Full Name,dept\n1,Ann,sales\n1,,lab\n")
    rules = """key emp(id). key dept(id). warn not null emp(`Full Name`). foreign key emp(dept) references dept(id).
        check emp: "dept in ('sales', 'lab')"."""
    export = repairc.load(tmp_path / "seeds", constraints=rules).export("dbt")
    assert export.left_out == {}
    (tmp_path / "seeds/tests.yml").write_text(str(export).replace("models:", "seeds:"))
    assert sorted(verdicts_of_dbt(tmp_path)) == [
        *[("dept", "pass")] * 2,
        *[("emp", "fail")] * 2,
        *[("emp", "pass")] * 2,
        ("emp", "warn"),
    ]
