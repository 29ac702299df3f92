"""Drawn data packages get the verdict that frictionless gives them, or name what is unchecked."""

import csv
import json
import random
import warnings
from collections import Counter

import frictionless
import pytest

import repairc

INTEGERS = ["1", "01", "+1", "-1", " 1", "1.0", "1e2", "1_0", "1,000", "١٢", "$5", "5%", "x", "12", "2024", "0"]
NUMBERS = [*INTEGERS, "1.5", "1,5", ".5", "5.", "1.000,5", "NaN", "INF", "-inf", "1 000", "0x1", "1.50"]
DATES = ["2024-02-29", "2023-02-29", "2024-2-9", "29/02/2024", "9/2/2024", "02/29/2024", "20240229", "2024-02-29 ", "x"]
TIMES = ["10:00:00", "10:00", "24:00:00", "25:00:00", "10:00:00Z", "10:00:00.5", "1:02:03", "10:00 PM", "x"]
MOMENTS = [
    "2024-02-29T10:00:00",
    "2024-02-29 10:00:00",
    "2024-02-29T10:00",
    "2024-02-29",
    "2024-02-29T24:00:00",
    "2024-02-30T10:00:00",
    "2024-02-29T10:00:00.50",
    "29/02/2024 10:00",
]
TEXTS = [
    "a",
    "A",
    "ab",
    " a",
    "abc",
    "äb",
    "a\nb",
    "1",
    "01",
    "null",
    "a@b.org",
    "a@b",
    "http://a.b",
    "a b",
    "YQ==",
    "Y",
]
UUIDS = ["a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "A0EEBC999C0B4EF8BB6D6BB9BD380A11", "a0eebc99", "x"]
JSON = ["{}", '{"a": 1}', "[]", "[1]", "1", "{a}", "null"]
BOUNDS = [{"minimum": 1}, {"maximum": 5}, {"enum": [1, 12]}, {"minimum": "1"}]
LENGTHS = [
    {"minLength": 2},
    {"maxLength": 2},
    {"pattern": "[a-z]+"},
    {"pattern": "a|ab"},
    {"pattern": r"\w"},
    {"enum": ["a", "1"]},
]

# A type, the options that it may have, its constraints, and cells for it.
FIELDS = [
    ("integer", [{"bareNumber": False}], BOUNDS, INTEGERS),
    (
        "number",
        [{"bareNumber": False}, {"groupChar": ","}, {"decimalChar": ","}, {"decimalChar": ",", "groupChar": "."}],
        BOUNDS,
        NUMBERS,
    ),
    ("year", [], [{"minimum": 2000}], [*INTEGERS, "0001", "12345"]),
    ("yearmonth", [], [{"minimum": "2024-02"}], ["2024-02", "2024-2", "2024-13", "2023-12", "2024", "2024-02-01"]),
    (
        "boolean",
        [{"trueValues": ["yes"], "falseValues": ["no"]}],
        [{"enum": [True]}],
        ["true", "TRUE", "tRUE", "1", "0", "yes", "no", "t", " 1"],
    ),
    ("date", [{"format": "%d/%m/%Y"}, {"format": "%Y%m%d"}], [], DATES),
    ("date", [], [{"minimum": "2024-02-10"}, {"maximum": "2024-02-10"}], DATES),
    ("time", [{"format": "%H:%M"}, {"format": "%I:%M %p"}], [], TIMES),
    ("datetime", [{"format": "%d/%m/%Y %H:%M"}, {"format": "%Y-%m-%d"}], [], MOMENTS),
    ("string", [{"format": "email"}, {"format": "uri"}, {"format": "binary"}], [], TEXTS),
    ("string", [], LENGTHS, TEXTS),
    ("string", [{"format": "uuid"}], [], UUIDS),
    ("object", [], [], JSON),
    ("array", [], [{"minLength": 1}], JSON),
    ("any", [], [], TEXTS),
    ("duration", [], [], ["P1D", "PT1H", "1 day"]),
    ("geopoint", [], [], ["90, 45", "200, 45", "x"]),
]


def draw(seed):
    """A descriptor, and the rows of its two resources."""
    drawn = random.Random(seed)
    kind, options, constraints, cells = drawn.choice(FIELDS)
    field = {"name": "v", "type": kind, **drawn.choice([{}, *options])}
    rule = drawn.choice([{}, {"required": True}, *constraints, *constraints])
    if kind not in ("object", "array") and drawn.random() < 0.3:
        rule = {**rule, "unique": True}
    number = {"name": "n", "type": "integer"}
    schema = {"fields": [number, {**field, "constraints": rule}]}
    if drawn.random() < 0.3:
        schema["missingValues"] = drawn.choice([["NA"], ["", "NA"], []])
    parent = {"fields": [number, field]}
    if kind not in ("object", "array"):
        if drawn.random() < 0.15:
            schema["primaryKey"] = drawn.choice([["v"], ["n", "v"]])
        if drawn.random() < 0.15:
            schema["foreignKeys"] = [{"fields": ["v"], "reference": {"resource": "parent", "fields": ["v"]}}]
    few = [*drawn.sample(cells, 2), drawn.choice(["", "NA", cells[0]])]
    rows = {"item": [[drawn.randint(1, 2), drawn.choice(few)] for _ in range(drawn.randint(1, 2))]}
    resources = [{"name": "item", "path": "item.csv", "schema": schema}]
    if "foreignKeys" in schema:
        rows["parent"] = [[1, drawn.choice(few)]]
        resources.append({"name": "parent", "path": "parent.csv", "schema": parent})
    for resource in resources:
        resource.update(encoding="utf-8", dialect={"csv": {"delimiter": ","}})
    return {"name": "drawn", "resources": resources}, rows


def own_verdict(descriptor):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return repairc.load(descriptor).check().consistent


@pytest.mark.parametrize("name", ["datapackage.json", "datapackage.yaml"])
def test_each_verdict_agrees(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    verdicts, faults = Counter(), []
    for seed in range(1500) if name.endswith("json") else range(1500, 1700):
        descriptor, tables = draw(seed)
        # JSON is YAML too.
        (tmp_path / name).write_text(json.dumps(descriptor, indent=1))
        for table, rows in tables.items():
            with open(f"{table}.csv", "w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows([["n", "v"], *rows])
        expected = frictionless.validate(name).valid
        found = own_verdict(name)
        verdicts[found] += 1
        if found not in (None, expected):
            faults.append(f"seed {seed}: valid is {expected} for {tables} under {descriptor['resources'][0]['schema']}")
    assert not faults, "\n".join(faults)
    assert verdicts[None] * 5 < verdicts.total() and min(verdicts[True], verdicts[False]) * 5 > verdicts.total()
