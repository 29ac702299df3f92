"""Baselines, warnings and exports. `REPAIRC_SCHEMAS` is a folder with the published schemas of JUnit and SARIF."""

import json
import os
from pathlib import Path

import jsonschema
import pandas as pd
import pytest
import xmlschema

import repairc

needs_schemas = pytest.mark.skipif("REPAIRC_SCHEMAS" not in os.environ, reason="needs REPAIRC_SCHEMAS")

AWKWARD = 'a]]><b>&"{0}[x](y)\x01\uffff'


def sales(*totals):
    frame = pd.DataFrame({"id": range(len(totals)), "total": totals})
    return repairc.load(tables={"sale": frame}, constraints='check sale: "total > 0". warn check sale: "total < 9".')


def test_only_what_is_new_fails(folder):
    assert sales(-1, -2).check(baseline="known.txt", update_baseline=True)
    assert sales(5, -1, 10).check(baseline="known.txt").baseline == (1, 1, 1)
    assert sales(5, -1, 10).check(baseline="known.txt")
    check = sales(-1, -3).check(baseline="known.txt")
    assert not check
    assert [(own.rows[0].values[1], own.is_new) for own in check.violations] == [(-3, True), (-1, False)]


def test_a_warning_fails_nothing():
    check = sales(10).check()
    assert check and [own.severity for own in check.violations] == ["warn"]


def test_an_export_lists_what_it_leaves_out(folder):
    with pytest.warns(repairc.RepaircWarning, match="is left out"):
        export = sales(1).export("postgres", output="rules.sql")
    assert 'ALTER TABLE "sale" ADD CHECK ("total" > 0);' in str(export)
    assert Path("rules.sql").read_text() == str(export)
    assert export.left_out == {"check sale: total < 9": "it lets some violations pass"}


@pytest.fixture(params=["plain", "baseline", "clean"])
def awkward_check(request, folder):
    text = AWKWARD.replace('"', '""')
    Path("odd #1.csv").write_text(f'id,name\n1,"{text}"\n1,b\n2,\n')
    rules = "key t(id). warn not null t(name). key u(n)." if request.param != "clean" else "not null t(id)."
    data = repairc.load("t=odd #1.csv", tables={"u": pd.DataFrame({"n": [1, 1], "m": [1, 2]})}, constraints=rules)
    Path("none.txt").write_text("# repairc baseline, format 1\n")
    return data.check(baseline="none.txt" if request.param == "baseline" else None)


@needs_schemas
def test_junit_is_valid(awkward_check):
    schema = xmlschema.XMLSchema(Path(os.environ["REPAIRC_SCHEMAS"]) / "junit-10.xsd")
    schema.validate(awkward_check.to_junit())
    assert awkward_check.to_junit().count("<failure") == (0 if awkward_check else 2)


@needs_schemas
def test_sarif_is_valid(awkward_check):
    schema = json.loads((Path(os.environ["REPAIRC_SCHEMAS"]) / "sarif-2.1.0-rtm.5.json").read_text())
    log = json.loads(awkward_check.to_sarif())
    jsonschema.validate(log, schema)
    assert len(log["runs"][0]["results"]) == len(awkward_check.violations)
