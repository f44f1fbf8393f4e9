"""The declarations that refusals print."""

import pytest

from hwlib.errors import InputError
from hwlib.readers import read_quotes
from hwlib.readers.config_text import for_any_day
from hwlib.readers.days.problems import TO_COMPLETE
from tests.hwlib.readers.files import as_printed, day_of, sources_of
from tests.hwlib.readers.tables import NEAR_25


@pytest.mark.parametrize(
    ("data", "answers", "label", "value"),
    [
        (f"USD vols vs SOFR\n{NEAR_25}", ["lognormal", "percent"], "1Y x 2Y", 0.26),
        ("SOFR swaps in %\nTenor,Last,Close\n1Y,4.1,4.2", ["Close"], "1Y ois", 0.042),
        ("SOFR swaps in %\nTenor,Rate\n1,4.1\n2,4", ["years"], "2Y ois", 0.04),
        ("Normal vols in bp\n,3M,1Y\n2Y,95,92", ["tenor"], "2Y x 3M", 0.0095),
        ("Normal vols in bp\n   2Y 5Y 10Y\n1Y 95 92 88\n5Y 91 81\n", ["end"], "5Y x 5Y", 0.0081),
        ("Ticker,Last\nDESKA Curncy,4.1%\nDESKB Curncy,4%", ["1Y SOFR swap", "2Y SOFR swap"], "2Y ois", 0.04),
        ("Date,SERA,SERB\n2026-03-17,4%,4%\n2026-03-18,4.1%,3.9%", ["1Y", "2Y"], "2Y ois", 0.039),
        ("4.1\n3.9\n4", ["1Y", "2Y", "5Y", "percent"], "2Y ois", 0.039),
        ("Normal vols in bp,1,2\n1,95,92\n2,94,91", ["years", "years"], "2Y x 1Y", 0.0094),
        ("Date,SERA,SERB\n2026-03-18,4.1,3.9", ["percent", "1Y", "2Y"], "2Y ois", 0.039),
    ],
)
def test_the_declaration_that_a_refusal_prints_reads_the_table(data, answers, label, value):
    (source,) = sources_of([data])
    with pytest.raises(InputError) as refusal:
        day_of([source])
    config = str(refusal.value).partition(TO_COMPLETE)[2]
    for answer in answers:
        config = config.replace('"?"', f'"{answer}"', 1)
    assert {q.key.label: q.value for q in day_of([as_printed(source, config)]).quotes}[label] == value


def test_a_draft_is_not_pinned_to_the_rows_that_a_history_has_today():
    (source,) = sources_of(["Date,SERA,SERB\n2026-03-18,4.1%,3.9%"])
    (draft,) = for_any_day(read_quotes([source]).proposals(source.name), pinned=True)
    assert draft.declaration.range is None


def test_duplicates_in_one_table_come_with_a_declaration_to_choose_its_rows():
    (source,) = sources_of(["Scenario,Tenor,Rate\nBase,1Y,3.5%\nUp,1Y,4.5%"])
    with pytest.raises(InputError, match="or the rows to keep under only") as refusal:
        day_of([source])
    config = str(refusal.value).partition(TO_COMPLETE)[2] + '\nonly = { Scenario = "Base" }'
    assert [quote.value for quote in day_of([as_printed(source, config)]).quotes] == [0.035]
