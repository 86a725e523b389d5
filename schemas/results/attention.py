"""Result tables of what deserves attention."""

from .table import Table, typed

TABLES = {
    "device_rates": Table(
        ("device_id",),
        typed("text", "device_id")
        | typed("float", "smoothed_rate_per_year expected_failures p_value")
        | typed("bool", "bad_actor")
        | typed("int", "failures"),
    ),
    "trends": Table(
        ("level",),
        typed("text", "level")
        | typed("float", "laplace_u dispersion p_value")
        | typed("text", "trend")
        | typed("int", "early_failures late_failures"),
        "grouping",
    ),
    "findings": Table(
        ("rank",), typed("int", "rank") | typed("text", "kind subject text") | typed("float", "downtime_h_at_stake")
    ),
}
