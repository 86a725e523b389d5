"""Result tables of what the design promises."""

from .table import Table, typed

TABLES = {
    "predictions": Table(
        ("model",),
        typed("text", "model")
        | typed("float", "failure_rate_per_year coverage suspects locate_h isolate_h mttr_h availability")
        | typed("float", "observed_mttr_h")
        | typed("text", "verdict"),
    ),
    "diagnosis": Table(
        ("model", "procedure", "repeats"),
        typed("text", "model procedure")
        | typed("int", "repeats")
        | typed("float", "checks correct_probability mttr_h deviation")
        | typed("bool", "meets_requirement")
        | typed("float", "required_probe_accuracy")
        | typed("bool", "best"),
    ),
    "complexes": Table(
        ("complex_id", "basis"),
        typed("text", "complex_id basis")
        | typed("float", "failure_rate_per_year mttr_h availability unavailability")
        | typed("text", "weakest_member")
        | typed("int", "failures")
        | typed("float", "downtime_h exposure_h planned_h"),
    ),
}
