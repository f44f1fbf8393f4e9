"""A day's log: what depends on other days, or on a person, recorded beside the runs and never changed.

A record is a file `_log/SEQUENCE-KIND-RUN`. Its name alone decides what is served, so damage to its content,
which is JSON or nothing, cannot bring back a withdrawn run.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

DECISIONS = ("approved", "rerun", "withdrawn")
REVIEWS = ("clear", "suspect")
WITHOUT_CONTENT = ("arrived", "clear")
_NAME = re.compile(r"_log/(\d+)-([a-z]+)-(\w*)")
_FORMAT_1_NAME = re.compile(r"_current/(\d+)-(\w+)")
_DONE = {"approved": "approved", "rerun": "chosen by a rerun", "withdrawn": "withdrawn"}


@dataclass(frozen=True, order=True)
class Record:
    """`kind` is a decision's, a review's, `arrived` when a run's quotes came again, or `failed`, which has no run.

    A decision's `facts` are who, when and why; a suspect run's and a failure's are when and why.
    """

    sequence: int
    kind: str
    run_id: str
    facts: Mapping[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def from_name(cls, name: str) -> "Record | None":
        """The record at a path under a day's folder, if that is one."""
        if match := _NAME.fullmatch(name):
            return cls(int(match[1]), match[2], match[3])
        if match := _FORMAT_1_NAME.fullmatch(name):
            return cls(int(match[1]), "arrived", match[2], {"format": 1})
        return None

    @property
    def name(self) -> str:
        return f"_log/{self.sequence:06d}-{self.kind}-{self.run_id}"

    @property
    def content(self) -> bytes:
        return b"" if self.kind in WITHOUT_CONTENT else json.dumps(self.facts).encode() + b"\n"

    @property
    def why(self) -> str:
        return str(self.facts.get("why", "The record of why is damaged."))

    @property
    def when(self) -> str:
        return f"{str(self.facts.get('when', 'an unknown time'))[:16].replace('T', ' ')} UTC"

    def __str__(self) -> str:
        """A decision in words, to follow "it was"."""
        return f"{_DONE[self.kind]} ({self.facts.get('who', 'unknown')}, {self.when}): {self.why.rstrip('.')}"
