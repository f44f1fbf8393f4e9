"""A book's value against the short rate."""

import pandas as pd
from matplotlib.figure import Figure

from hwlib.report.figures import label_axes, new_figure


def shift_figure(priced: pd.DataFrame) -> Figure:
    """A priced book's value against the fall in the short rate: its first trades, and the total."""
    columns = [name for name in priced.columns if name.startswith("x=")]
    x, (figure, axes) = [float(name[2:-2]) for name in columns], new_figure(4.2, left=0.15)
    per_unit = bool((priced["notional"].abs() == 1).all())
    values, one = priced[columns].to_numpy() * (1e4 if per_unit else 1), axes[0, 0]
    for name, product, row in list(zip(priced["id"], priced["product"], values, strict=True))[:8]:
        one.plot(x, row, ".-", lw=1.2, label=f"{product} {name[:24]}".replace("$", r"\$"))
    if len(priced) > 1:
        one.plot(x, values.sum(axis=0), color="black", lw=2, label="Total")
    one.legend(fontsize=9, frameon=False)
    one.yaxis.set_major_formatter("{x:,.10g}")
    label_axes(
        one,
        "Value against the short rate",
        "x, the fall in today's short rate (bp)",
        "Value (bp of notional)" if per_unit else "Value (currency units)",
    )
    return figure
