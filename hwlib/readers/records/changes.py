"""How a table has come to differ from its declaration: in what its labels say, or in its columns."""

from collections.abc import Mapping

from hwlib.readers.cells import Kind, essence, shown
from hwlib.readers.grids.grid import column_letters
from hwlib.readers.labels.axes import tenor_first, way_of_expiries
from hwlib.readers.labels.context import Context, corner_facts, footer_facts, title_facts
from hwlib.readers.labels.dates import find_date
from hwlib.readers.labels.facts import Facts, in_order, refines
from hwlib.readers.labels.lexicon import doubts
from hwlib.readers.labels.vocabulary import meaning, plain, says, spaced
from hwlib.readers.options import Unreadable
from hwlib.readers.records.ledger import Note, Origin
from hwlib.readers.records.locating import Located
from hwlib.readers.records.meaning import facts_of

_SAME_ROLE = {"maturity": "tenor", "name": "tenor", "end": "tenor", "tenor_unit": "unit", "strike_offset": "strike"}


def _claims(facts: Facts, terms: Mapping[str, str] | None = None) -> set[str]:
    """A label's facts and tenors, as a message names them."""
    named = facts.stated() | {role: term.upper() for role, term in (terms or {}).items()}
    return {f"{name.replace('_', ' ')} {value}" for name, value in named.items()}


def _other_way(table: Located, label: str) -> set[str]:
    """A label's claim that a matrix of swaptions lies the other way round from its declaration."""
    axis = table.declaration.axis
    if axis not in ("expiry", "tenor") or not {"expiry", "tenor"} & set(table.roles):
        return set()
    way = way_of_expiries(label)
    if not way and label == table.corner and says("expiry", label) and says("swap", label):
        way = "across" if tenor_first(label) else "down"
    return {f"expiry {way}"} if way == ("down" if axis == "expiry" else "across") else set()


def labels_of(table: Located) -> dict[str, set[str]]:
    """What is claimed by the texts around a table that its declaration does not match as headers."""
    lexicon, headers = table.lexicon, list(zip(table.headings, table.quoted, strict=True))
    by_position = [text for text, quoted in headers if quoted.declared and isinstance(quoted.declared.sides[0], int)]
    named = {essence(str(name)) for name in (*table.declaration.names, *table.headings)}
    corner = [] if essence(table.corner) in named else [table.corner]
    labels = [
        *((text, corner_facts(table, lexicon)) for text in corner),
        *((text, title_facts(text, lexicon)) for text in (*table.titles, *by_position)),
        *((text, footer_facts(text, lexicon)) for text in table.footers),
    ]
    found = {text: _claims(facts) for text, facts in labels}
    for text in table.titles:  # that of a single series gives its tenor too
        found[text] |= _claims(Facts(), lexicon.terms(text) if table.declaration.tenor else None)
    for text in (*corner, *table.titles):
        found[text] |= doubts(text) | _other_way(table, text)
    return {
        text: claims for text, claims in found.items() if claims or (text in table.subtitles and not find_date(text))
    }


def check_labels(table: Located, context: Context, origin: Origin) -> None:
    """A declaration that lists its `labels` stops if they come to say anything new. Another gets a warning."""
    declaration, labels, lexicon = table.declaration, table.declaration.labels, table.lexicon
    declared = [facts_of(keys, lexicon) for keys in (declaration, *declaration.values)]
    if labels is None:
        for name, other in in_order(context[:-1]).stated().items():
            value = declared[0].stated().get(name, other)
            if value != other and name not in Facts._fields[:4] and not refines(str(value), str(other)):
                origin.warn(
                    f"Its labels give the {name.replace('_', ' ')} as {other}, and it is read as declared, {value}. "
                    "List them under labels to confirm that."
                )
        for text in table.titles:
            if _other_way(table, text):
                origin.warn(
                    f"Its title {shown(text)} has the axes the other way round. List it under labels to confirm."
                )
        return
    same = set(map(essence, labels))
    changed = {text: claims for text, claims in labels_of(table).items() if essence(text) not in same}
    if not changed:
        return
    known = {claim for facts in declared for claim in _claims(facts, declaration.cells)}
    known |= {claim for text in labels for claim in _claims(lexicon.facts(text), lexicon.terms(text))}
    known |= {f"unit {unit}" for unit in (declaration.rate_unit, declaration.vol_unit)}
    confirmed = spaced(" ".join(labels)) + " ".join(declaration.warnings)
    for text, claims in changed.items():
        if new := claims - known - {word for word in doubts(text) if word in confirmed}:
            was = f"; it said {', '.join(map(shown, labels[:4]))}" if labels else ""
            raise Unreadable(
                f"it now says {text[:100]!r}, which is not as declared ({', '.join(sorted(new))}){was}. "
                "Correct the declaration, and its labels."
            )
        if not claims:
            origin.warn(f"Its rows under the new title {shown(text)} are used. List it under labels, or under skip.")


def check_columns(table: Located) -> None:
    """Refuse a column that the declaration does not name, if it could change what the quotes mean."""
    header, last = table.header, max(*table.value_columns, *table.roles.values(), 0)
    roles = {"tenor", *(_SAME_ROLE.get(role, role) for role in table.roles)}
    for c in sorted(set(table.others) - set(table.aside)):
        kinds, role = table.kinds(c), meaning("role", plain(header[c]))
        if c > last and header[c - 1] and not header[c] and Kind.NUMBER in kinds:
            raise Unreadable(
                f"row {table.rows[(kinds == Kind.NUMBER).argmax()] + 1} has a number in column "
                f"{column_letters(c)}, which has no header. Is a decimal comma splitting a number?"
            )
        if table.header_row < 0 and table.declaration.ignore is not None and Kind.NUMBER in kinds:
            raise Unreadable(
                f"it has numbers in column {c + 1}, which its declaration does not name, and no header to show that "
                "the others are where they were. Correct their positions, or list it under ignore."
            )
        matters: object = role and _SAME_ROLE.get(role, role) not in roles
        if header[c] and table.declaration.ignore is not None:
            quotes = Kind.NUMBER in kinds and not says("not_a_value", header[c])
            matters = role or quotes or any(table.lexicon.facts(text).rate for text in table.distinct(c)[:500])
            table.notes.append(Note(f"The column {shown(header[c])} is not declared, and is not used."))
        if matters and (kinds != Kind.EMPTY).any():
            raise Unreadable(
                f"it has a column {shown(header[c])} that its declaration does not name, and that could change "
                "what the quotes are. Declare it, or list it under ignore."
            )
