"""From a run's inputs to spares. Locations, models and parts are matched by `key`, then known by number."""

from ...schemas.settings.fleet import Settings
from ...schemas.settings.spares import Spares


def asked_for(settings: Settings) -> bool:
    """Whether the settings speak of spares. Lead times in `parts` are the only other reason to size them."""
    return bool(settings.spares != Spares() or settings.scenarios or settings.stock or settings.stores)
