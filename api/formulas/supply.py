"""Power supply."""

from ...worker.methods.interruptions import major_event_threshold
from ...worker.methods.supply_channels import SupplyChannel, supply_outage

__all__ = ["SupplyChannel", "major_event_threshold", "supply_outage"]
