"""The mathematics, readers, store and reports of hwcal. It imports neither Prefect nor pandera.

`hwlib.dates`, `markets`, `curves`, `vols` and `hullwhite` need only numpy and scipy. `hwlib.readers`,
`store`, `book`, `risk` and `report` work with tables. A name is public if its package lists it in `__all__`.
"""

from typing import TYPE_CHECKING

from hwlib._lazy import lazy_exports

if TYPE_CHECKING:
    from hwlib.store.models import CalibratedModel, load_history, load_model

__all__ = ["CalibratedModel", "load_history", "load_model"]
__getattr__ = lazy_exports(__name__, **{"store.models": __all__})
