"""The rules for outages, written slowly and plainly, one row at a time. Times are whole hours.

Nothing here is shared with the product: it is what the product is tested against.
"""

import math
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import chi2

OPEN = math.inf


@dataclass(frozen=True)
class Row:
    device: str
    start: int
    end: float = OPEN
    kind: str = "full"
    cause: str | None = None
    instant: bool = False
    tickets: int = 1


def belongs(row, lo, hi):
    return lo < hi and row.start < hi and (row.end > lo or row.start >= lo)


def counted_rows(rows, service, window, stale_open="instant"):
    """The rows that take part in merging, and the number of each fate."""
    distinct = set(rows)
    closed = {(row.device, row.kind, row.start) for row in distinct if row.end != OPEN}
    kept = [row for row in distinct if row.end != OPEN or (row.device, row.kind, row.start) not in closed]
    fates = Counter(superseded=len(rows) - len(kept))

    def in_service(row):
        return not belongs(row, *window) or belongs(row, *service.get(row.device, (-OPEN, OPEN)))

    def is_stale(row):
        others = (other for other in kept if (other.device, other.kind) == (row.device, row.kind))
        return row.end == OPEN and any(
            other.end != OPEN and other.start > row.start and in_service(other) for other in others
        )

    if stale_open == "instant":
        kept = [replace(row, end=row.start, instant=True) if is_stale(row) else row for row in kept]
    for row in kept:
        fates["rejected" if not in_service(row) else "used" if belongs(row, *window) else "outside_window"] += 1
    return [row for row in kept if in_service(row)], fates


def merged(rows, gap):
    outages = []
    for row in sorted(rows, key=lambda row: (row.start, row.cause is None, row.cause)):
        if outages and row.start <= outages[-1].end + gap:
            last = outages[-1]
            both = {"end": max(last.end, row.end), "instant": last.instant and row.instant, "tickets": last.tickets + 1}
            outages[-1] = replace(last, **both)
        else:
            outages.append(row)
    return [replace(outage, end=outage.start) if outage.instant else outage for outage in outages]


def outages_of(rows, gap):
    """One device's outages by kind."""
    outages = {kind: merged([row for row in rows if row.kind == kind], gap) for kind in ("full", "partial", "planned")}
    full = []
    for outage in outages["full"]:
        work = next((work for work in outages["planned"] if work.start <= outage.start < work.end), None)
        if work is None:
            full.append(outage)
        elif outage.end > work.end:
            full.append(replace(outage, start=work.end))
    return outages | {"full": full}


def sums(outages, lo, hi):
    """One device's hours, counted one by one, and its outages over [lo, hi)."""
    total = Counter()
    for hour in range(lo, hi):
        kinds = (kind for kind in ("full", "planned", "partial") if any(o.start <= hour < o.end for o in outages[kind]))
        total.update(["exposure", next(kinds, "up")])
    times = {}
    for kind in ("full", "partial"):
        own = [outage for outage in outages[kind] if belongs(outage, lo, hi)]
        total[f"{kind} failures"] = sum(outage.start >= lo for outage in own)
        total[f"{kind} open"] = sum(outage.end > hi for outage in own)
        times[kind] = [outage.end - outage.start for outage in own if outage.end <= hi and not outage.instant]
    return total, times


def measures(parts, quantiles=True):
    """The measures of some devices together, from their `sums`."""
    total, times = Counter(), defaultdict(list)
    for counts, durations in parts:
        total.update(counts)
        for kind, values in durations.items():
            times[kind] += values
    up, down, k = total["up"] + total["partial"], total["full"], total["full failures"]

    def ratio(a, b):
        return a / b if b else None

    result = {
        "exposure_h": total["exposure"],
        "uptime_h": up,
        "downtime_h": down,
        "planned_h": total["planned"],
        "partial_h": total["partial"],
        "failures": k,
        "partial_failures": total["partial failures"],
        "restorations": len(times["full"]),
        "open_outages": total["full open"],
        "mttr_h": statistics.fmean(times["full"]) if times["full"] else None,
        "partial_mttr_h": statistics.fmean(times["partial"]) if times["partial"] else None,
        "mtbf_h": ratio(up, k),
        "mtbf_lower_h": 2 * up / chi2.ppf(0.95, 2 * k + 2) if up else None,
        "mtbf_upper_h": 2 * up / chi2.ppf(0.05, 2 * k) if up and k else None,
        "failure_rate_per_year": ratio(8760 * k, up),
        "availability": ratio(up, up + down),
        "operational_availability": ratio(up, total["exposure"]),
    }
    shares = {"mttr_p50_h": 0.5, "mttr_p90_h": 0.9, "mttr_max_h": 1} if quantiles else {}
    return result | {
        name: np.quantile(times["full"], share) if times["full"] else None for name, share in shares.items()
    }


def paired(events):
    """The (start, end) pairs of one alarm's (time, is_down) events, and the number of ups that end nothing."""
    pairs, since, unmatched = [], None, 0
    for time in sorted({time for time, _ in events}):
        for is_down in sorted({is_down for at, is_down in events if at == time}, reverse=since is None):
            if is_down:
                since = time if since is None else since
            elif since is None:
                unmatched += 1
            else:
                pairs.append((since, time))
                since = None
    return pairs + ([] if since is None else [(since, OPEN)]), unmatched
