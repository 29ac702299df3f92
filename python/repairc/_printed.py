"""Results that are texts for people, most with the command's JSON beside them."""

from __future__ import annotations

import json
from decimal import Decimal
from typing import Any

from . import _html


class _Printed:
    def __init__(self, formats: dict[str, str]) -> None:
        self._formats = formats

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return dict(json.loads(self._formats["json"], parse_float=Decimal))

    def __str__(self) -> str:
        return self._formats["text"]

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return _html.preformatted(str(self))


class Explanation(_Printed):
    """Why an answer or a row is in all repairs, in some, or in none."""

    @property
    def status(self) -> str:
        """`certain`, `possible` or `neither`."""
        return str(self.to_dict()["status"])


class Analysis(_Printed):
    """The class of the constraints, and their graphs."""

    def to_dot(self) -> str:
        """The graphs, for Graphviz."""
        return self._formats["dot"]

    def to_mermaid(self) -> str:
        """The graphs, for Mermaid."""
        return self._formats["mermaid"]


class Verdict(_Printed):
    """Whether some rows are a repair, which `bool` gives too, and if not, why."""

    @property
    def is_repair(self) -> bool:
        """Whether they are one that the preferences keep."""
        return bool(self.to_dict()["is_repair"])

    def __bool__(self) -> bool:
        return self.is_repair


class Suggestions(_Printed):
    """Likely constraints. `str` gives an `.ic` file with the evidence in comments, and `load` takes them."""

    @property
    def statements(self) -> list[str]:
        """Those that are safe to repair cells by, the best first."""
        return [own["statement"] for own in self.to_dict()["suggestions"] if own["doubt"] is None]

    @property
    def doubtful(self) -> list[str]:
        """Those that the file has as comments, since their exceptions may be right."""
        return [own["statement"] for own in self.to_dict()["suggestions"] if own["doubt"] is not None]


class Export(_Printed):
    """Constraints in the words of a database or of dbt. `str` gives the script or the YAML."""

    @property
    def left_out(self) -> dict[str, str]:
        """Each constraint that the target can't say, with the cause."""
        return dict(self.to_dict()["left_out"])


class Report:
    """A web page that stands alone. `html` and `str` give its source."""

    def __init__(self, html: str) -> None:
        self.html = html

    def __str__(self) -> str:
        return self.html

    def _repr_html_(self) -> str:
        return _html.framed(self.html)
