"""A day's problems as one message, which ends with a declaration to complete."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hwlib.errors import InputError
from hwlib.readers.config_text import file_entry, for_any_day
from hwlib.readers.declarations import Proposal
from hwlib.readers.records.ledger import Origin, grouped
from hwlib.text import first_of

TO_COMPLETE = "\n\nTo read it with no edit to the file, complete this and put it in hwcal.toml:\n\n"


class Problem(NamedTuple):
    """It is `declarable` if it is about what a table means, and not about one of its numbers."""

    origin: Origin
    where: str
    text: str
    declarable: bool = True


class Refusal(InputError):
    """A day's quotes cannot be used. A command that reads many days can join their `problems`."""

    problems: Sequence[Problem] = ()


def wanting(proposals: Sequence[Proposal], file: str, problems: Sequence[Problem]) -> list[Proposal]:
    """A file's proposals, in which the tables at fault want the keys that their problems ask for."""
    asks = {problem.origin.declaration: problem.text for problem in problems if problem.origin.file == file}
    return [p.refused(asks[p.pinned]) if p.pinned in asks else p for p in proposals]


def listed(problems: Sequence[Problem]) -> str:
    """One line for each problem; one that recurs is told once, with its count."""
    lines = []
    for text, places in grouped((problem.text, problem.where) for problem in problems).items():
        first, *rest = dict.fromkeys(places)
        if len(rest) < 8:
            lines += [f"{where}: {text}" for where in (first, *rest)]
        else:
            lines.append(f"{first}, and {len(rest)} more: {text}")
    return first_of(lines, 60, "\n")


def refusal(problems: Sequence[Problem]) -> Refusal:
    """The problems, and the declarations of the first few recognised files that one could mend."""
    mendable = [p for p in problems if p.origin.proposals and (p.declarable or re.search("Give --|declare", p.text))]
    entries = []
    for origin in list({re.sub(r"\d+", "", p.origin.file): p.origin for p in mendable}.values())[:3]:
        proposals = for_any_day(wanting(origin.proposals or (), origin.file, mendable))
        entries.append(file_entry(origin.file, origin.options.stated(), proposals[:12]))
    error = Refusal(listed(problems) + (TO_COMPLETE + "\n".join(entries).rstrip() if entries else ""))
    error.problems = problems
    return error


def problems_of(errors: Sequence[InputError]) -> list[Problem]:
    return [problem for error in errors if isinstance(error, Refusal) for problem in error.problems]


def joined(errors: Sequence[InputError]) -> InputError:
    """The errors of several days or markets as one."""
    lines = (line for error in errors if not isinstance(error, Refusal) for line in str(error).splitlines())
    texts = [first_of(list(dict.fromkeys(lines)), 200, "\n"), str(refusal(problems_of(errors)))]
    return InputError("\n".join(filter(None, texts)))
