"""What the titles, footers, sheet and file around a table state, in their order of evidence."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from hwlib.readers.grids.blocks import Block
from hwlib.readers.labels.dates import find_date
from hwlib.readers.labels.facts import Facts, in_order
from hwlib.readers.labels.lexicon import Lexicon
from hwlib.readers.labels.vocabulary import pattern, says, spaced


def title_facts(text: str, lexicon: Lexicon) -> Facts:
    """A title that is about the strikes alone gives their unit, and not that of the vols."""
    facts = lexicon.facts(text)
    of_strikes = pattern("strike_axis").match(spaced(text).removeprefix("relative ")) and not facts.instrument
    return facts._replace(unit="") if of_strikes else facts


def corner_facts(table: Block, lexicon: Lexicon) -> Facts:
    """The first header names a column too, so its `Swap`, or the `vs 3M` of one rate, does not describe the table."""
    facts = title_facts(table.corner, lexicon)
    if facts.instrument == "vol":
        return facts
    if facts.float_tenor and not facts.curve and table.corner_heads_numbers:
        facts = facts._replace(float_tenor="")
    return facts._replace(instrument="")


def footer_facts(text: str, lexicon: Lexicon) -> Facts:
    """A footer is prose. Its index counts if it speaks of the quotes, its date if that is an as-of date."""
    facts = lexicon.facts(text)
    if not says("about_quotes", text) and (len(text.split()) > 2 or says("collateral", text)):
        facts = facts._replace(currency="", curve="", float_tenor="")
    zero = facts.instrument == "zero_rate" or facts.compounding == "continuous"
    dated = says("as_of", text) in ("as of", "asof", "cob") or text.lower().startswith("date")
    return facts._replace(
        instrument="zero_rate" if zero else "",
        compounding=facts.compounding if zero else "",
        option="",
        offset=None,
        date=facts.date if dated else "",
    )


def sheet_facts(name: str, lexicon: Lexicon) -> Facts:
    """A sheet that is named 3M has the quotes against 3M."""
    return lexicon.facts(re.sub(r"(?i)^([136]m)$", r"vs \1", " ".join(name.split())))


def name_facts(name: str, lexicon: Lexicon) -> Facts:
    """What a file's name says, but never a unit or a type. Its folder can add the date and the currency."""
    *folders, file = re.split(r"[\\/]", name)
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", file)
    date = find_date(stem.lower()) or ""
    # Less their dates, a year of daily files have one name to look up.
    own = lexicon.facts(stem.replace(date, " ") if len(date) == 8 or "-" in date else stem)
    own = own._replace(unit="", vol_type="", compounding="", date=own.date or date)
    if not folders:
        return own
    above = lexicon.facts(folders[-1])
    nested = re.search(r"(?:^|/|=)(\d{4}[-/]?\d\d[-/]?\d\d)(?:/[^/]+){0,2}$", "/".join([*folders, stem]))
    # A folder named for a currency or a rate and nothing else; any other name may be a coincidence.
    labelled = folders[-1].upper() in (above.currency, lexicon.curve_name(above))
    date = above.date or (nested and find_date(nested[1])) or ""
    return own.over(Facts(currency=above.currency if labelled else "", date=date))


class Context(NamedTuple):
    """A table's evidence, strongest first. `above` is what the tables above it in the sheet pass down."""

    title: Facts
    above: Facts
    sheet: Facts
    footer: Facts
    file: Facts

    def facts(self) -> Facts:
        """All of it, but the instrument that the file's name suggests."""
        return in_order([*self[:-1], self.file._replace(instrument="", option="", side="")])


def contexts(tables: Sequence[Block], file: Facts, lexicon: Lexicon) -> list[Context]:
    """The evidence of each of a sheet's tables. One under the same header as the last goes on with its titles."""
    found: list[Context] = []
    one_kind = all(table.header == tables[0].header for table in tables)
    for i, table in enumerate(tables):
        above = found[-1].title.over(found[-1].above) if found else Facts()
        if not (found and table.header == tables[i - 1].header):
            above = Facts(currency=above.currency, date=above.date)
        elif table.titles:
            above = above._replace(offset=None)
        footer = in_order(footer_facts(text, lexicon) for text in table.footers)
        if not one_kind:
            footer = Facts(shift=footer.shift, date=footer.date)
        title = in_order([corner_facts(table, lexicon), *(title_facts(text, lexicon) for text in table.titles)])
        found.append(Context(title, above, sheet_facts(table.grid.name, lexicon), footer, file))
    return found
