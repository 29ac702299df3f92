"""Each method against the command of its name."""

import inspect
import json
import re
import subprocess
import sys
import typing
from fractions import Fraction
from itertools import islice
from pathlib import Path

import clingo
import pytest

import repairc

COMMAND = Path(sys.executable).with_name("repairc")
QUERY = "select name from emp"
FORTY_PAIRS = "key t(1). " + " ".join(f"t({key}, {value})." for key in range(40) for value in "ab")


def command(*arguments):
    done = subprocess.run([COMMAND, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode <= 1, done.stderr
    return done.stdout


def printed(name, *flags):
    return json.loads(command(name, "programs/staff", *flags, "--format", "json"))


def plain(rows):
    return [{"relation": row.relation, "values": list(row.values)} for row in rows]


def keywords_of(function):
    names = set(inspect.signature(function).parameters)
    [options] = re.findall(r"Unpack\[(\w+)\]", function.__annotations__["options"])
    return names | set(typing.get_type_hints(getattr(repairc._options, options)))


@pytest.mark.parametrize(
    "name", ["check", "solve", "compile", "decode", "analyze", "explain", "fix", "verify", "suggest", "report"]
)
def test_each_flag_is_a_keyword(name):
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +(?:-\w, )?--([\w-]+)", command(name, "--help"), re.M)}
    assert "timeout" in flags
    # These two only choose what is printed.
    shown = {"help", "format", *(["full"] if name == "check" else [])}
    assert flags - shown <= keywords_of(getattr(repairc.Dataset, name)) | keywords_of(repairc.load) - {"query"}


def test_the_command_has_its_exit_codes(folder):
    codes = [
        subprocess.run([COMMAND, "check", path], capture_output=True).returncode
        for path in ("programs/staff", "none.csv")
    ]
    assert codes == [1, 2]
    assert command("--version").split() == ["repairc", repairc.__version__]


def test_check(staff):
    check, expected = staff.check(), printed("check")
    assert [(name, plain(rows)) for name, rows in check.violations] == [
        (own["constraint"], [{key: row[key] for key in ("relation", "values")} for row in own["rows"]])
        for own in expected["violations"]
    ]
    assert (check.consistent, check.rows_in_violation, check.complete, bool(check)) == (False, 4, True, False)
    cut = staff.check(limit=1)
    assert (len(cut.violations), cut.complete, cut.constraints) == (1, False, check.constraints)


def test_repairs_count_and_answers(staff):
    repairs = staff.repairs(deletions_only=True)
    found = [{"delete": plain(repair.delete), "insert": plain(repair.insert)} for repair in repairs]
    assert found == printed("solve", "--deletions-only")["repairs"] and repairs.complete
    assert staff.count() == staff.solve(count=True) == int(printed("solve", "--count")["count"])
    for possible in (False, True):
        expected = printed("solve", "-q", QUERY, *["--possible"] * possible)
        found = staff.answers(QUERY, possible)
        assert (found.columns, [list(row) for row in found.rows]) == (expected["columns"], expected["rows"])
    assert staff.answers(QUERY, share=True).shares == [
        Fraction(share) for share in printed("solve", "-q", QUERY, "--share")["shares"]
    ]
    assert staff.answers("ans :- emp(id: 1).").rows == [()] and not staff.answers("ans :- emp(id: 3).")
    assert plain(next(staff.repairs(full=True)).instance) == printed("solve", "--full")["repairs"][0]["instance"]


def test_repairs_are_found_as_they_are_asked_for():
    data = repairc.load(constraints=FORTY_PAIRS)
    assert data.count() == 2**40
    assert len({tuple(repair.delete) for repair in islice(data.repairs(), 3)}) == 3
    two = data.repairs(limit=2)
    assert (len(list(two)), two.complete) == (2, False)


def test_a_count_may_have_thousands_of_digits():
    facts = " ".join(f"t({key}, {value})." for key in range(20_000) for value in "ab")
    assert repairc.load(constraints=["key t(1).", facts]).count() == 2**20_000


def test_the_clingo_package_runs_the_program_and_decode_reads_its_output(staff, folder):
    control = clingo.Control(["0"])
    control.add(staff.compile())
    control.ground()
    with control.solve(yield_=True) as models:
        assert len(list(models)) == staff.count()
    assert staff.compile(QUERY, dialect="dlv") == command("compile", "programs/staff", "-q", QUERY, "--dialect", "dlv")
    staff.compile(QUERY, output="staff.lp")
    output = subprocess.run([sys.executable, "-m", "clingo", "0", "staff.lp"], capture_output=True, text=True).stdout
    assert staff.decode(output, QUERY).rows == staff.answers(QUERY).rows


def test_explain_analyze_and_suggest(staff):
    assert staff.explain(QUERY, ["Cy Diaz"]).to_dict() == printed("explain", "-q", QUERY, "--answer", "Cy Diaz")
    assert staff.explain(row=staff.check().violations[0].rows[0]).status == "possible"
    assert staff.analyze().to_dict() == printed("analyze")
    assert staff.analyze(no_query=True).to_dict() == printed("analyze", "--no-query")
    suggestions = repairc.load("programs/bare").suggest()
    assert str(suggestions) == command("suggest", "programs/bare")
    assert len(repairc.load("programs/bare", constraints=suggestions).check().constraints) == len(
        suggestions.statements
    )


def test_fix_writes_what_the_command_does_and_verify_takes_it(staff, folder):
    fix = staff.fix(sql="fix.sql", out=folder / "clean", minimal="cardinality")
    assert (folder / "fix.sql").read_text() == fix.sql() == command("fix", "programs/staff", "--sql", "-")
    assert "PostgreSQL" in fix.sql("postgres")
    assert staff.verify("clean") and staff.verify(fix.tables)
    assert staff.verify("programs/staff").to_dict()["reason"]["kind"] == "violation"
    with pytest.raises(repairc.InputError, match="is an input"):
        staff.fix(sql="programs/staff/staff.ic")


def test_reading_options_and_queries_that_come_with_the_data(folder):
    (folder / "t.csv").write_text("1;n/a\n2;-\n")
    (folder / "q.sql").write_text("select count(b) from t")
    data = repairc.load(
        "t.csv", constraints="relation t(a, b). ans(A) :- t(A, _).", header=False, null=["n/a", "-"], delimiter=";"
    )
    assert data.answers().rows == [(1,), (2,)]
    assert data.answers(query_file="q.sql").rows == [(0, 0)]
    assert data.count() == 1 and len(list(data.repairs())) == 1


def addresses(*last):
    rows = [(69001, "Lyon")] * 5 + [(69001, "Lyom"), *last]
    facts = " ".join(f't({number}, {code}, "{city}").' for number, (code, city) in enumerate(rows))
    return repairc.load(constraints=f"relation t(id, zip, city). key t(id). fd t: zip -> city. {facts}")


def test_evident_only_leaves_a_tie_open():
    data = addresses((75001, "Paris"), (75001, "Nantes"))
    fix = data.fix(cells=True, evident_only=True)
    assert [(change.old, change.new) for change in fix.changes] == [("Lyom", "Lyon")]
    assert sorted(own.row.values[2] for own in fix.open) == ["Nantes", "Paris"]
    assert data.verify(fix, cells=True, evident_only=True)
    assert not data.verify(fix, cells=True)


def test_the_changes_are_a_frame():
    import polars

    frame = polars.DataFrame({"id": range(7), "zip": [1] * 7, "city": ["Lyon"] * 5 + ["Lyom", "Lyon"]})
    data = repairc.load(tables={"t": frame}, constraints="fd t: zip -> city.")
    changes = polars.DataFrame(data.fix(cells=True).changes)
    assert changes.select("position", "column", "old", "new").rows() == [(5, "city", "Lyom", "Lyon")]
    assert data.fix().all_changes.to_pandas()[["change", "origin"]].values.tolist() == [["delete", "t:5"]]


def test_answers_say_what_they_leave_out():
    data = addresses((75001, "Paris"))
    found = data.answers("select city from t")
    assert (found.rows, found.more_possible, found.tie_decided) == ([("Paris",)], True, False)
    compared = data.compare("select count(*) as n from t")
    assert compared.columns == ["n min", "n max", "n given", "status"]
    assert compared.rows == [(2, 6, 7, "certain")]
    assert data.explain("select count(*) as n from t").to_dict()["conflicts"][0]["moves"] == [{"column": "n", "by": 4}]


def test_cells_doubt_the_value():
    data = addresses((75001, "Paris"))
    assert data.answers("select count(*) from t", cells=True).rows == [(7, 7)]
    by_city = "select city, count(*) from t group by city"
    assert data.answers(by_city, cells=True, minimal="cardinality").rows == [("Lyon", 6, 6), ("Paris", 1, 1)]
    assert ("Lyom", 6, 6, 1, "possible") in data.compare(by_city, cells=True).rows
    assert data.explain(by_city, ["Lyom"], cells=True).status == "possible"
    assert "Lyom" in str(data.report(by_city, cells=True))


def test_priorities_actions_and_decisions():
    import polars

    tables = {
        "customer": polars.DataFrame({"id": [1, 2, 3], "email": ["a", "A", "b"], "city": ["Lyon", None, "Oslo"]}),
        "orders": polars.DataFrame({"id": [10, 11], "customer": [1, 9]}),
    }
    rules = """unique customer(email). foreign key orders(customer) references customer(id).
        replace customer(email): "A" -> a, a -> a. drop customer(id: 3)."""
    data = repairc.load(tables=tables, constraints=rules)
    assert data.answers("select id from customer where email = 'a'", prefer="customer: max id").rows == [(2,)]
    fix = data.fix(duplicates="merge", orphans="null", prefer="customer: max id")
    assert fix.tables["customer"].rows == [(2, "a", "Lyon")]
    assert fix.tables["orders"].rows == [(10, 2), (11, None)]
    assert [row[0] for row in fix.all_changes.rows].count("overruled") == 1


def test_a_copy_of_a_changed_file_is_refused(tmp_path):
    source = tmp_path / "t.csv"
    source.write_text("id,name\n1,Ann\n2,Bo\n2,Cy\n")
    data = repairc.load(source, constraints="key t(id).")
    source.write_text("id,name\n2,Cy\n2,Bo\n1,Ann\n")
    with pytest.raises(repairc.InputError, match="has changed since it was read"):
        data.fix(out=tmp_path / "clean.csv")
    assert list(tmp_path.iterdir()) == [source]


def test_suggestions_in_doubt_are_apart():
    found = repairc.load("programs/bare").suggest()
    assert "fd customers: zip -> city." in found.statements
    assert found.doubtful == ["foreign key orders(customer_id) references customers(id)."]
