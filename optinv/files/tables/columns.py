"""Which column of a table plays which role: as the model file says, or as its header suggests."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from optinv.errors import Fault, listing, raise_faults, refusal, show, suggest
from optinv.files.log import Log
from optinv.files.tables.grid import UNCALCULATED
from optinv.files.tables.names import Names, hint
from optinv.files.tables.table import Table
from optinv.files.tables.vocabulary import Fit, Tier, Vocabulary

_NONE = ""
_MOST_TRIED = 50


@dataclass(frozen=True)
class Naming:
    """What a model file says of one table. A column is named by its header, or its number from 1.

    `lead` and `tail` surround a line such as `columns = { ... }`, to say where it is written.
    """

    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    lead: str = ""
    tail: str = ""
    is_one_line: bool = False  # whether both settings share it

    def line(self, setting: str, changes: Mapping[str, str | int]) -> str:
        """Where and what to write, with all that is there already."""
        stated = {"columns": self.columns, "units": self.units}
        shown = {key: value for key, value in stated.items() if value and self.is_one_line}
        shown[setting] = {**stated[setting], **changes}
        written = (f"{key} = {inline_table(value)}" for key, value in shown.items())
        return f"{self.lead}{', '.join(written)}{self.tail}"


def inline_table(values: Mapping[str, object]) -> str:
    """As TOML writes it."""
    quoted = partial(json.dumps, ensure_ascii=False)
    keys = (key if key.isascii() and key.isidentifier() else quoted(key) for key in values)
    pairs = (f"{key} = {quoted(value)}" for key, value in zip(keys, values.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"


class Columns:
    """Takes columns for their roles, and gathers what it must ask, so that one line settles all."""

    def __init__(self, table: Table, vocabulary: Vocabulary, naming: Naming | None = None) -> None:
        """Without a `naming`, no model file can name this table's columns."""
        self.table, self.vocabulary, self.naming = table, vocabulary, naming
        self.fits: list[Fit | None] = [vocabulary.fit(header) for header in table.headers]
        self.taken: dict[str, int] = {}
        self.named = naming.columns if naming else {}
        self._spent: set[int] = set()
        self._uses: dict[int, str] = {}
        self._questions: list[str] = []
        self._answers: dict[str, str | int] = {}
        self._refuse_uncalculated_header()
        raise_faults(filter(None, (self._take_named(*pair) for pair in self.named.items())))

    @property
    def free(self) -> list[int]:
        return [column for column in range(len(self.fits)) if column not in self._spent]

    @property
    def first_free(self) -> list[int]:
        """Those whose cells are worth a look: a wide table may have thousands."""
        return self.free[:_MOST_TRIED]

    def take(self, role: str, column: int) -> int:
        self.taken[role] = column
        self._spent.add(column)
        return column

    def reserve(self, columns: Iterable[int]) -> None:
        """For the columns of a wide table, which have no role each."""
        self._spent.update(columns)

    def note_use(self, name: str, use: str) -> None:
        """A column that is put to another use is not ignored, and may still play a role."""
        self._uses[self.table.headers.index(Names(self.table.headers).find(name) or name)] = use

    def role(self, column: int) -> str | None:
        return fit.role if (fit := self.fits[column]) else None

    def tier(self, column: int) -> Tier | None:
        return fit.tier if (fit := self.fits[column]) else None

    def candidates(self, role: str, suits: Callable[[int], bool] | None = None) -> list[int]:
        """The free columns whose headers fit, best first. Any whose cells suit oust the others."""
        if role in self.named:
            return [self.taken[role]] if role in self.taken else []
        fitting = [(fit, c) for c in self.free if (fit := self.fits[c]) and fit.role == role]
        found = [column for _, column in sorted(fitting)]
        return (suits and len(found) > 1 and list(filter(suits, found))) or found

    def guess(self, role: str, suits: Callable[[int], bool] | None = None) -> int | None:
        """Take the best candidate, and ask if another is as good."""
        if not (found := self.candidates(role, suits)):
            return None
        self.choose(role, [c for c in found if self.fits[c] == self.fits[found[0]]])
        return found[0]

    def choose(self, role: str, rivals: Sequence[int]) -> None:
        """Take the first, and ask unless all hold the same."""
        cells = self.table.cells
        self.take(role, rivals[0])
        if any((cells[:, column] != cells[:, rivals[0]]).any() for column in rivals[1:]):
            names = self.names(rivals)
            if len({self.table.headers[column] for column in rivals}) < len(rivals):
                names = listing([column + 1 for column in rivals])
            all_of = "both" if len(rivals) == 2 else "all"
            self.ask(role, rivals[0], f"columns {names} may {all_of} give the {role}.")

    def require(self, role: str, likely: Callable[[], Sequence[int]] = list) -> None:
        """Ask for a role that has no column. `likely` gives those to propose, the best first."""
        if role in self.taken:
            return
        if role in self.named or not (found := likely() if self.naming else ()):
            self._questions.append(f"there is no column {show(role)}.")
            return
        options = self.names(found, most=4, last="or")
        self.ask(role, found[0], f"there is no column {show(role)}, unless it is {options}.")

    def ask(self, role: str, column: int | None, question: str) -> None:
        """`column` is the answer to propose; None proposes that there is none."""
        self._questions.append(question)
        self._answers[role] = _NONE if column is None else self.reference(column)
        if column is not None:
            self.take(role, column)

    def settle(self) -> None:
        """Raise all the questions as one fault."""
        if not self._questions:
            return
        first, *others = self._questions
        sentences = [first, *(text[0].upper() + text[1:] for text in others)]
        if len(self._answers) < len(self._questions) or not self.naming:
            headers = [show(header) for header in self.table.headers if header]
            sentences.append(f"The header has {listing(headers)}. Add or rename one.")
        if self.naming and self._answers:
            sentences.append(f"Check this line, and {self.line(self._answers)}")
        raise refusal(self.table.place, " ".join(sentences))

    def line(self, changes: Mapping[str, str | int]) -> str:
        """Where and what to write, to name these columns."""
        assert self.naming
        return self.naming.line("columns", changes)

    def names(self, columns: Iterable[int], most: int = 8, last: str = "and") -> str:
        return listing([self.table.column_name(c) for c in columns], most=most, last=last)

    def reference(self, column: int) -> str | int:
        header = self.table.headers[column]
        return header if header and self.table.headers.count(header) == 1 else column + 1

    def report(self, log: Log, known: Iterable[str] = (), *, others: str = "") -> None:
        """Say what was taken and what was left. `others` is what the reserved columns hold."""
        self.settle()
        table = self.table
        self._refuse_uncalculated_cells()
        left = [c for c in self.free if table.cells[:, c].any() and c not in self._uses]
        taken = [f"{table.column_name(c)} as {role}" for role, c in self.taken.items()]
        taken += [f"{table.column_name(c)} for {use}" for c, use in self._uses.items()]
        if reserved := sorted(self._spent - {*self.taken.values()}):
            taken.append(f"{self.names(reserved, most=3)} as {others}")
        log.note(table.place, f"took {', '.join(taken)}; left {self.names(left, 50) or 'none'}.")
        if left:
            subject = "column {} is" if len(left) == 1 else "columns {} are"
            advice = self._advice(left, list(known))
            log.notice(table.place, f"the {subject.format(self.names(left))} ignored.{advice}")

    def _advice(self, left: list[int], known: list[str]) -> str:
        headers = self.table.headers
        if guess := next(filter(None, (hint(headers[column], known) for column in left[:5])), ""):
            return guess
        for role, spellings in self.vocabulary.roles.items() if self.naming else ():
            if role in self.named or not (role == "quantity" or role in known):
                continue
            for column in left[:_MOST_TRIED]:
                is_mentioned = role in known and spellings.compound.occur_in(headers[column])
                is_fit = self.role(column) == role and self.tier(column) is not Tier.VAGUE
                if is_fit or (is_mentioned and not self.role(column)):
                    line = self.line({role: self.reference(column)})
                    return f" If {self.table.column_name(column)} is the {role}, {line}"
        return ""

    def _take_named(self, role: str, name: str | int) -> Fault | None:
        headers = self.table.headers
        if role not in self.vocabulary.roles:
            problem = f"there is no such role. {suggest(role, self.vocabulary.roles)}"
        elif name == _NONE:
            return None
        else:
            header = Names(headers).find(str(name))
            found = [c for c, own in enumerate(headers) if own == header]
            if isinstance(name, int) and name <= len(headers):
                found = [name - 1]
            if len(found) == 1 and found[0] not in self._spent:
                self.take(role, found[0])
                return None
            problem = f"there is no such column. {suggest(name, filter(None, headers))}"
            if len(found) > 1:
                numbers = listing([column + 1 for column in found], last="or")
                problem = f"several columns have that header; give its number, {numbers}."
            elif found:
                problem = "that column is named for another role too; keep one."
        return Fault(f"columns has {role} = {show(name)}, but {problem}", self.table.place)

    def _refuse_uncalculated_header(self) -> None:
        if UNCALCULATED in self.table.headers:
            raise refusal(f"{self.table.place}, header", _RECALCULATE)

    def _refuse_uncalculated_cells(self) -> None:
        table = self.table
        if table.delimiter or UNCALCULATED not in table.values:
            return
        is_formula = np.array([value == UNCALCULATED for value in table.values])
        found = {c: np.flatnonzero(is_formula[table.cells[:, c]]) for c in sorted(self._spent)}
        raise_faults(
            Fault(_RECALCULATE, table.at(rows.tolist(), c))
            for c, rows in found.items()
            if len(rows)
        )


_RECALCULATE = (
    "the formulas have no saved values, as they were never calculated. Open the workbook in a "
    "spreadsheet, recalculate and save it; or write values instead."
)
