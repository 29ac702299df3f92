"""What every workload needs: the binary, a place for files, and the check against clingo."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from generate import cached
from measure import Measure, Runner, command, medians, require_same_rows

PROJECT = Path(__file__).resolve().parent.parent
BINARY = PROJECT / "target/release/repairc"
Arguments = Sequence[str | Path]


@dataclass(frozen=True)
class Bench:
    folder: Path
    scale: float
    seed: int
    rounds: int

    @property
    def ours(self) -> Path:
        return self.folder / "ours.out"

    @property
    def theirs(self) -> Path:
        return self.folder / "theirs.out"

    def rows(self, usual: int) -> int:
        return int(usual * self.scale)

    def data(self, name: str, fill: Callable[[Path], None]) -> Path:
        return cached(self.folder / f"{name}-seed-{self.seed}", fill)

    def repairc(self, *arguments: str | Path, codes: Sequence[int] = (0, 1)) -> Runner:
        return command([BINARY, *arguments, "--stats"], self.ours, codes)

    def solve(self, inputs: Arguments, *query: str) -> Runner:
        return self.repairc("solve", *inputs, *query, "--format", "csv")

    def medians(self, *runners: Runner) -> list[Measure]:
        return medians(runners, self.rounds)

    def require_same_without(self, shortcuts: str, case: str, arguments: Arguments) -> None:
        self.repairc(*arguments, "--format", "csv", "--no-shortcut", shortcuts)()
        self.ours.replace(self.theirs)
        self.repairc(*arguments, "--format", "csv")()
        require_same_rows(f"{case}, without {shortcuts}", self.ours, self.theirs)

    def against_clingo(self, case: str, inputs: Arguments, *query: str) -> Measure:
        """Runs stock clingo once on the whole compiled program, and fails if its answers differ."""
        program, models = self.folder / "program.lp", self.folder / "models.txt"
        subprocess.run([BINARY, "compile", *inputs, *query, "-o", program, "--quiet"], check=True)
        clingo = command([sys.executable, "-m", "clingo", "0", "--enum-mode=cautious", "--quiet=1", program], models)()
        command([BINARY, "decode", *inputs, *query, "--models", models, "--format", "csv"], self.theirs)()
        self.solve(inputs, *query)()
        require_same_rows(f"{case}, against clingo", self.ours, self.theirs)
        return clingo
