"""Watches a call into the extension module: its progress, its warnings and its failure."""

from __future__ import annotations

import logging
import sys
import time
import warnings
from collections.abc import Callable, Mapping
from types import FrameType
from typing import TYPE_CHECKING, Any, TypeVar

from . import _native
from ._errors import Diagnostic, Error, InputError, LimitError, NoRepairError, RepaircWarning, TimeLimitError
from ._options import keywords

if TYPE_CHECKING:
    from ._native import Keywords, Remark, Watcher

T = TypeVar("T")
LOG = logging.getLogger("repairc")
ERRORS = {"input": InputError, "limit": LimitError, "time": TimeLimitError, "no repair": NoRepairError}
SECONDS_BEFORE_PROGRESS = 0.5


class _Watcher:
    def __init__(self, options: Mapping[str, Any]) -> None:
        self.progress = options.get("progress")
        is_watched = "ipykernel" in sys.modules or getattr(sys.stderr, "isatty", bool)()
        self.shows_line = is_watched and not self.progress and not options.get("quiet")
        self.start = time.monotonic()
        self.line = ""
        self.warnings: list[Diagnostic] = []

    def __call__(self, progress: tuple[str, float | None], remarks: list[Remark], statistics: str | None) -> None:
        for remark in remarks:
            if remark[0] == "warning":
                self.warnings.append(Diagnostic(*remark[1:]))
            elif remark[0] == "statement":
                self.show("")
                print(remark[1], file=sys.stderr)
            else:
                LOG.info("%s", remark[1])
        stage, fraction = progress
        seconds = time.monotonic() - self.start
        if self.progress:
            self.progress(stage, fraction)
        elif self.shows_line and seconds > SECONDS_BEFORE_PROGRESS:
            self.show(f"repairc: {stage}{'' if fraction is None else f', {fraction:.0%}'}, {seconds:.0f} s")
        if statistics:
            self.show("")
            print(statistics, file=sys.stderr)

    def show(self, line: str) -> None:
        if line != self.line:
            print(f"\r{line:{len(self.line)}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self.line = line


def warn(diagnostic: Diagnostic) -> None:
    """The warning points at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(RepaircWarning([diagnostic]), stacklevel=level)


def call(work: Callable[[Keywords, Watcher], T], options: Mapping[str, Any]) -> T:
    watcher = _Watcher(options)
    try:
        result = work(keywords(options), watcher)
    except _native.Failure as failure:
        kind, remarks = failure.args
        raise ERRORS.get(kind, Error)([Diagnostic(*remark[1:]) for remark in remarks]) from None
    finally:
        watcher.show("")
    for diagnostic in watcher.warnings:
        warn(diagnostic)
    return result
