"""The input tables: their fields, and the values that each field may take."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

# What a reader makes of each type:
#   text      String, stripped, blank as null        time      Int64 milliseconds since 1970 UTC
#   duration  Float64 hours, not negative            rate      Float64 per hour, not negative
#   number    Float64, not negative                  share     Float64 from 0 to 1
#   count     Int64, not negative                    flag      Boolean
#   choice    String, one of the field's choices; `state` is an Enum of them
Type = Literal["text", "time", "duration", "rate", "number", "share", "count", "flag", "choice"]

KINDS = ("full", "partial", "planned")
STATES = ("down", "partial", "planned", "up", "unknown", "planned_end")
ACTIVE_PHASES = ("locate_time", "repair_time", "check_time", "technical_delay")
PHASES = (*ACTIVE_PHASES, "admin_delay", "supply_delay")
LOGS = ("failures", "events")

# Inside a run an attribute's column carries this prefix, so that no header can collide with a column of ours.
ATTRIBUTE = "@"
# A column of `breakdown_by` carries this one.
BREAKDOWN = "by:"
# What parts a header from its value, where one cell tells which column calls a row a mere warning.
GRADING_MARK = "\x1f"


def has_ends(fields: Iterable[str]) -> bool:
    """Whether these fields of `failures` say when an outage ended."""
    return not {"restored_at", "duration"}.isdisjoint(fields)


@dataclass(frozen=True)
class Field:
    """One field of an input table.

    Attributes:
        secondary: It is optional, and takes no column from another field or from the attributes, though it may share
            one. Rival headers leave it unread and a bad cell leaves it blank, so it never stops a run. With no entry
            in `SYNONYMS`, it is read only where the settings name it.
    """

    name: str
    type: Type
    required: bool = False
    choices: tuple[str, ...] = ()
    secondary: bool = False


def _required(type: Type, *names: str) -> list[Field]:
    return [Field(name, type, required=True) for name in names]


def _optional(type: Type, *names: str) -> list[Field]:
    return [Field(name, type) for name in names]


def _secondary(type: Type, *names: str) -> list[Field]:
    return [Field(name, type, secondary=True) for name in names]


_FIELDS = {
    "failures": [
        *_required("text", "device_id"),
        *_required("time", "failed_at"),
        *_optional("time", "restored_at", "updated_at", "acknowledged_at"),
        *_optional("duration", "duration", *PHASES),
        *_optional("text", "ticket_id", "cause", "part"),
        *_optional("count", "customers"),
        Field("kind", "choice", choices=KINDS),
        *_secondary("text", "status", "priority", "alarm", "parent_ticket"),
        *_secondary("time", "closed_at"),
        *_secondary("count", "quantity"),
    ],
    "events": [
        *_required("text", "device_id"),
        *_required("time", "at"),
        Field("state", "choice", required=True, choices=STATES),
        *_optional("text", "alarm", "cause"),
    ],
    "corrections": [
        *_optional("text", "ticket_id", "device_id"),
        *_optional("time", "failed_at"),
        Field("action", "choice", required=True, choices=("strike", "change")),
        *_optional("time", "new_failed_at", "new_restored_at"),
        Field("new_kind", "choice", choices=KINDS),
        *_optional("text", "new_cause"),
        *_required("text", "reason"),
        *_optional("text", "author"),
    ],
    "inventory": [
        *_required("text", "device_id"),
        *_optional("text", "model"),
        *_optional("time", "in_service_from", "in_service_to"),
        *_secondary("time", "age_from", "as_of"),
    ],
    "models": [
        *_required("text", "model"),
        *_optional("rate", "failure_rate", "software_failure_rate", "service_failure_rate"),
        *_optional("duration", "mttr", "required_mttr", "wiring_mttr", "software_mttr", "service_mttr"),
        *_optional("duration", "indicator_time", "path_search_time", "diagnosis_time", "swap_time", "check_time"),
        *_optional("duration", "technical_delay", "probe_time", "fix_time"),
        *_optional("share", "required_availability", "coverage", "instrument_reliability"),
        *_optional("number", "suspects", "wiring_ratio"),
        *_optional("text", "probe_accuracy"),  # A probability, or the name of a preset.
        *_optional("count", "probe_outcomes", "modes"),
    ],
    "parts": [
        *_required("text", "model", "part"),
        *_required("rate", "failure_rate"),
        *_optional("count", "quantity"),
        *_optional("share", "coverage"),
        *_optional("duration", "mttr", "lead_time"),
        *_optional("number", "unit_cost"),
        *_secondary("count", "min_order", "pack_size"),
        *_secondary("text", "supplier"),
        *_secondary("duration", "turnaround_time"),
        *_secondary("share", "scrap_share"),
    ],
    "symptoms": [
        *_required("text", "model", "symptom"),
        *_required("rate", "failure_rate"),
        *_required("number", "suspects"),
    ],
    "steps": [
        *_required("text", "model"),
        Field("phase", "choice", required=True, choices=("indicator", "path_search", "technical_delay")),
        *_optional("text", "step"),
        *_required("duration", "time"),
    ],
    "complexes": [
        *_required("text", "complex_id", "member_id"),
        *_optional("text", "group"),
        *_optional("count", "quantity", "required", "crews"),
        Field("standby", "choice", choices=("hot", "cold")),
        Field("role", "choice", choices=("service",)),
    ],
    "stock": [
        *_required("text", "location", "part"),
        *_required("count", "on_hand"),
        *_secondary("count", "on_order", "in_repair", "reserved"),
    ],
    "stores": [*_required("text", "location", "depot"), *_required("duration", "transit_time")],
    "channels": [
        *_required("text", "channel_id", "from_node", "to_node"),
        *_optional("rate", "failure_rate"),
        *_optional("duration", "mttr", "maintenance_time", "cold_time"),
        *_optional("duration", "switch_time", "maintenance_switch_time", "repair_switch_time", "cold_switch_time"),
        *_optional("text", "equipment_id", "reserve_for"),
        Field("switchgear", "choice", choices=("breaker", "fuse", "disconnect", "none")),
        *_optional("flag", "normally_open"),
    ],
    "loads": [
        *_required("text", "load_id", "node"),
        *_optional("count", "customers"),
        *_optional("number", "cost_per_kwh", "mean_kw", "annual_energy_kwh", "rated_kw", "peak_shift_kw"),
        *_optional("duration", "operating_time"),
        *_optional("share", "utilisation"),
        *_optional("number", "shift_factor"),
    ],
}

INPUTS: dict[str, dict[str, Field]] = {table: {f.name: f for f in fields} for table, fields in _FIELDS.items()}
