"""Errors, warnings, limits and interruptions."""

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import repairc

NUMBERS = " ".join(f"n({number})." for number in range(3000))
ENDLESS = "ans :- n(A), n(B), n(C), n(D), A + B + C + D < 0."


def test_an_error_has_file_line_and_cause(folder):
    (folder / "rules.ic").write_text("relation emp(id).\n\nkey emp(idd).\n")
    with pytest.raises(repairc.InputError) as raised:
        repairc.load("rules.ic")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.file, error.line, error.cause) == ("rules.ic", 3, "unknown column `idd` of `emp`")
    assert "did you mean `id`" in error.hint and "key emp(idd)." in str(error)


def test_a_file_name_among_the_statements_gets_a_hint(folder):
    (folder / "rules.ic").write_text("relation emp(id).\n")
    with pytest.raises(repairc.InputError, match=r"give it as pathlib.Path\('rules.ic'\)"):
        repairc.load(constraints="rules.ic")
    assert repairc.load(constraints="p(1). % as in rules.ic").count() == 1


def test_options_are_checked_and_named_as_keywords(staff):
    with pytest.raises(TypeError, match="'delimiter'"):
        staff.count(delimiter=";")
    with pytest.raises(repairc.InputError, match="invalid value 'least' for `minimal`"):
        staff.count(minimal="least")
    with pytest.raises(repairc.InputError, match="`cells`"):
        staff.fix(fill=True)
    with pytest.raises(repairc.NoRepairError):
        staff.count(protect="emp")
    with pytest.raises(repairc.LimitError, match="raise the limit with `max_size`"):
        repairc.load(constraints=NUMBERS).answers("ans(A, B) :- n(A), n(B).", max_size=1000)


def test_a_password_is_in_no_message():
    with pytest.raises(repairc.InputError) as raised:
        repairc.load("postgress://ann:secret@localhost/shop")
    assert "secret" not in repr(raised.value.diagnostics)


def test_a_warning_points_at_the_caller():
    with pytest.warns(repairc.RepaircWarning, match="there are no constraints") as caught:
        assert not repairc.load(constraints="t(1).").check(strict=True)
    assert caught[0].filename == __file__


def test_a_timeout_leaves_the_data_usable():
    data = repairc.load(constraints=NUMBERS)
    with pytest.raises(TimeoutError, match="time limit of 0.2 s") as raised:
        data.answers(ENDLESS, timeout=0.2)
    assert isinstance(raised.value, repairc.LimitError)
    assert len(data.answers("ans(A) :- n(A).")) == 3000


def test_ctrl_c_stops_the_work_and_leaves_the_data_usable():
    data, stages = repairc.load(constraints=NUMBERS), []

    def interrupt(stage, fraction):
        stages.append(stage)
        if stage == "matching the query":
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        data.answers(ENDLESS, progress=interrupt)
    assert stages[-1] == "matching the query"
    assert data.count() == 1


def test_other_threads_run_meanwhile():
    data, is_wanted = repairc.load(constraints=NUMBERS), [True]

    def while_wanted(stage, fraction):
        if not is_wanted:
            raise InterruptedError

    with ThreadPoolExecutor() as pool:
        endless = pool.submit(data.answers, ENDLESS, progress=while_wanted, threads=1)
        assert list(pool.map(lambda bound: len(data.answers(f"ans(A) :- n(A), A < {bound}.")), range(8))) == list(
            range(8)
        )
        assert not endless.done()
        is_wanted.clear()
        assert isinstance(endless.exception(), InterruptedError)


def test_progress_is_shown_in_a_notebook_and_cleared(capsys, monkeypatch):
    data = repairc.load(constraints=NUMBERS)
    monkeypatch.setitem(sys.modules, "ipykernel", sys)
    monkeypatch.setattr(repairc._calls, "SECONDS_BEFORE_PROGRESS", 0)
    for quiet in (False, True):
        with pytest.raises(repairc.TimeLimitError):
            data.answers(ENDLESS, timeout=0.3, quiet=quiet)
        shown = capsys.readouterr().err
        assert not shown if quiet else shown.startswith("\rrepairc: ") and shown.endswith(" \r")


def test_no_other_package_is_needed_and_a_fork_can_go_on():
    script = """
import os, sys, repairc
data = repairc.load(constraints="key t(1). t(1, a). t(1, b).")
assert data.count() == 2 and data.fix().tables["t"].rows
if os.fork() == 0:
    os._exit(data.count())
assert os.waitstatus_to_exitcode(os.wait()[1]) == 2
assert not {"pandas", "polars", "pyarrow", "duckdb", "numpy", "typing_extensions"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
