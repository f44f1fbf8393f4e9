"""A run's risk in words and as a table, for the command line and the report."""

from typing import NamedTuple

import pandas as pd

from hwlib.risk.inputs import BP

_LEAST_SHOWN = 0.005


def parameter_label(name: str) -> str:
    """A parameter's `id` as a table heads it.

    >>> parameter_label("alpha"), parameter_label("sigma_5Y")
    ('α', 'σ 5Y')
    """
    return name.replace("alpha", "α").replace("sigma", "σ").replace("_", " ")


def what_alpha_hangs_on(changes: pd.DataFrame) -> str:
    """The three quotes of `run_risk` that move α most, or an empty text if none does."""
    alpha = changes[(changes["id"] == "alpha") & (changes["change"] != 0)]
    top = alpha.loc[alpha["change"].abs().nlargest(3).index, ["quote", "change"]].itertuples(index=False)
    quotes = [f"{quote} ({change:+.6f})" for quote, change in top]
    return f"For +1 bp, α moves most with {', '.join(quotes)}." if quotes else ""


class Table(NamedTuple):
    """Texts: a row for each quote that shows at two decimals, and one for each group of quotes moved together."""

    header: list[str]
    quotes: list[list[str]]
    totals: list[list[str]]


def by_parameter(changes: pd.DataFrame) -> Table:
    """The changes of `run_risk`, with α in 0.0001 and σ in bp."""

    def rows(sums: pd.DataFrame, name: str) -> list[list[str]]:
        return [[name.format(key), *(f"{round(x, 2) + 0.0:.2f}" for x in row)] for key, row in sums.iterrows()]

    quotes, totals = (changes.groupby([by, "id"])["change"].sum().unstack() / BP for by in ("quote", "group"))
    shown = quotes[quotes.abs().max(axis=1) >= _LEAST_SHOWN]
    return Table(["Quote", *map(parameter_label, quotes.columns)], rows(shown, "{}"), rows(totals, "All {}"))
