"""Finds what breaks a database's constraints, every minimal repair, and the answers that hold in all of them.

>>> import repairc
>>> data = repairc.load(constraints="key emp(1). emp(1, sales). emp(1, legal). emp(2, sales).")
>>> data.count()
2
>>> data.answers("ans(I) :- emp(I, sales).").rows
[(2,)]
"""

from ._connect import connect
from ._dataset import Dataset
from ._errors import Diagnostic, Error, InputError, LimitError, NoRepairError, RepaircWarning, TimeLimitError
from ._fix import CellChange, Changes, Fix, OpenRow, Tally
from ._load import load
from ._native import __version__
from ._printed import Analysis, Explanation, Export, Report, Suggestions, Verdict
from ._repairs import Repair, Repairs
from ._rows import Row
from ._tables import Answers, Comparison, Table
from ._violations import BaselineCounts, Check, ConstraintCount, Violation

__all__ = [
    "Analysis",
    "Answers",
    "BaselineCounts",
    "CellChange",
    "Changes",
    "Check",
    "Comparison",
    "ConstraintCount",
    "Dataset",
    "Diagnostic",
    "Error",
    "Explanation",
    "Export",
    "Fix",
    "InputError",
    "LimitError",
    "NoRepairError",
    "OpenRow",
    "RepaircWarning",
    "Repair",
    "Repairs",
    "Report",
    "Row",
    "Suggestions",
    "Table",
    "Tally",
    "TimeLimitError",
    "Verdict",
    "Violation",
    "__version__",
    "connect",
    "load",
]
