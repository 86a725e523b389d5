"""The data issues that a run spells out in the terminal. A scheduler prints them, so this loads no Polars."""

from typing import Any

from ..schemas.issue_wording import Row, issues_of, worst_few

# An issue that puts less than this share of the downtime at stake is only named, unless a setting would settle it.
_SMALL_STAKE = 0.05


def pressing_issues(manifest: dict[str, Any]) -> list[Row]:
    """The worst few of the issues that have a large stake, an unknown one, or settings to paste."""
    least = _SMALL_STAKE * ((manifest["summary"]["fleet"] or {}).get("downtime_h") or 0)

    def is_small(stake: float | None) -> bool:
        return stake is not None and stake < least

    return worst_few([row for row in issues_of(manifest) if row["remedy"] or not is_small(row["downtime_h_at_stake"])])
