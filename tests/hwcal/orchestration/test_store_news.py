import pytest

from hwcal.schemas.settings import Settings
from hwlib.store.writer import StoreWriter
from tests import histories


@pytest.fixture
def news(monkeypatch):
    """The events since it was last called."""
    from hwcal.orchestration import store_news

    monkeypatch.setattr(store_news, "_publish_status", lambda *arguments: None)

    def look():
        events, store = [], StoreWriter("store")
        monkeypatch.setattr(store_news, "emit", lambda event, market, date, payload: events.append((event, str(date))))
        store_news.publish_days(store, Settings(), {"USD-SOFR": store.days()})
        return events

    return look


def test_each_change_is_announced_once_by_whichever_route_it_came(hwcal, news):
    dates, rows = histories.desk(2, 'review.hold = "suspect"')
    hwcal("run --direct --date", dates[1])
    assert news() == [("model.changed", dates[1])]
    histories.write(dates[0], rows[1])  # it comes late, and shows that the next day's quotes were stale
    hwcal("run --direct --date", dates[0])
    assert news() == [("model.changed", dates[0]), ("model.changed", dates[1]), ("run.held", dates[1])]
    assert news() == []
    hwcal("approve USD-SOFR --why checked --direct")
    assert news() == [("model.changed", dates[1])]
