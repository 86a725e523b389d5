"""What happened to devices and groups: downtime, restoration times and their course over time."""

import polars as pl

from ....schemas.display import duration, number
from ...comparing.tables import TableComparison
from ...presentation import Explanation, Presentation, names_in
from . import losses, over_time, restoration
from .explain_device import explain_device
from .explain_group import explain_groups, group_names

_COMPARED = {"downtime_h": ("Downtime", duration), "failures": ("Failures", number), "mttr_h": ("MTTR", duration)}

PRESENTATION = Presentation(
    sections=[over_time.section, losses.section, restoration.section],
    comparisons=[
        TableComparison("Groups", "groups", _COMPARED, pl.col("level") != "fleet"),
        TableComparison("Devices", "devices", _COMPARED),
    ],
    explanations=[
        Explanation("device", explain_device, names_in("devices", "device_id"), precedence=10),
        Explanation("group", explain_groups, group_names, precedence=40),
    ],
)
