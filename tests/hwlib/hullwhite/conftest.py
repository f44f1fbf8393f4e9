import pytest

from tests import oracle


@pytest.fixture
def handles(eur_flat):
    """QuantLib's projection and discount curves for `eur_flat`."""
    oracle.set_today(eur_flat.as_of)
    return oracle.flat(eur_flat.as_of, 0.028), oracle.flat(eur_flat.as_of, 0.025)
