"""The power supply: its channels, loads and indices."""

from ....datasets.results import Results
from ....schemas.display import duration, number
from ...comparing.tables import TableComparison
from ...presentation import Explanation, Highlight, Presentation, names_in
from . import report
from .explain import explain_channel, explain_load


def _highlight(results: Results) -> str:
    """SAIFI, SAIDI and unserved energy on each basis."""

    def figures(row: dict) -> str:
        indices = {
            "SAIFI {}": row["saifi"],
            "SAIDI {} h": row["saidi_h"],
            "{} kWh a year unserved": row["unserved_kwh_per_year"],
        }
        return ", ".join(text.format(number(value)) for text, value in indices.items() if value is not None)

    return "; ".join(f"{row['basis']} {text}" for row in results["supply_indices"].to_dicts() if (text := figures(row)))


PRESENTATION = Presentation(
    sections=[report.section],
    highlights=[Highlight("Supply", "supply_indices", _highlight)],
    comparisons=[
        TableComparison(
            "Supply",
            "supply_indices",
            {
                "saidi_h": ("SAIDI", duration),
                "saifi": ("SAIFI", number),
                "unserved_kwh_per_year": ("Unserved kWh a year", number),
            },
            # Figures that are smoothed over the fleet move a little with every failure.
            noise=0.001,
        )
    ],
    explanations=[
        Explanation("channel", explain_channel, names_in("supply_channels", "channel_id")),
        Explanation("load", explain_load, names_in("supply_loads", "load_id")),
    ],
)
