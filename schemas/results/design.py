"""Result tables of what the design promises."""

from .table import Table, typed

# What a predicted MTTR is the sum of. `predictions` has a column TERM_share for each.
TERMS = (
    "indicator",
    "path_search",
    "diagnosis",
    "swap",
    "check",
    "technical_delay",
    "data_sheet",
    "wiring",
    "assemblies",
    "software",
    "service",
)

TABLES = {
    "predictions": Table(
        ("model",),
        typed("text", "model")
        | typed("float", "failure_rate_per_year coverage suspects locate_h isolate_h mttr_h availability")
        | typed("float", "observed_mttr_h")
        | typed("text", "verdict")
        | typed("float", "required_mttr_h required_availability")
        | typed("text", "design_verdict source observed_basis")
        | typed("float", "observed_mttr_lower_h observed_mttr_upper_h observed_whole_mttr_h")
        | typed("int", "observed_restorations")
        | typed("text", "best_change")
        | typed("float", "best_change_saving_h")
        | typed("float", " ".join(f"{term}_share" for term in TERMS)),
    ),
    "diagnosis": Table(
        ("model", "procedure", "repeats"),
        typed("text", "model procedure")
        | typed("int", "repeats")
        | typed("float", "checks correct_probability mttr_h deviation")
        | typed("bool", "meets_requirement")
        | typed("float", "required_probe_accuracy")
        | typed("bool", "best")
        | typed("int", "units")
        | typed("float", "check_accuracy"),
    ),
    "complexes": Table(
        ("complex_id", "basis"),
        typed("text", "complex_id basis")
        | typed("float", "failure_rate_per_year mttr_h availability unavailability")
        | typed("text", "weakest_member")
        | typed("int", "failures")
        | typed("float", "downtime_h exposure_h planned_h"),
    ),
    # `member_kind` is device, complex or model, and `role` is member or service. In series `group` is null.
    "complex_members": Table(
        ("complex_id", "role", "group", "member_id"),
        typed("text", "complex_id role group member_id member_kind")
        | typed("int", "quantity required")
        | typed("text", "standby")
        | typed("int", "crews")
        | typed("text", "file")
        | typed("int", "line"),
    ),
}
