"""`comparisons`: each value of an attribute beside the others, within strata of site, year and age.

The batches' cells are dealt out by site, so one task has all that there is of a stratum.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ....datasets.frames import numbered_keys
from ....datasets.identifiers import stable_hash
from ....schemas.inputs import ATTRIBUTE
from ...findings.finding import leave_findings
from ...findings.price import price_sums
from ...history.batch import Batch
from ...history.rollup import narrowed_columns
from ...history.stages import COMPUTE
from ...numerics.arrays import Floats, Ints
from ...numerics.exact_sums import RATIO_TERMS
from ...numerics.ragged import add_up, totals
from ...runtime.job import Job, published_columns
from ..ageing_stages import COMPARE_STRATA, Compared, compared
from ..ages import age_origins, new_years
from ..findings import worse_values
from ..formulas.mantel_haenszel import adjusted_ratio, stratum_terms
from ..formulas.strata import AGE_CLASSES, Cells, cells_of
from ..partial_sums import added

# Cells are added to the sums so far once so many have been read.
_HELD_CELLS = 1 << 19
_SUMS = ["failures", "uptime_ms"]
# A ratio speaks for a value only if this share of all failures, or else this share of its own uptime, is comparable.
_LEAST_OVERLAP, _LEAST_OWN_OVERLAP = 0.2, 0.5


def _numbered(batch: Batch, attribute: str | None) -> tuple[pl.Series, Ints]:
    """The values that a batch has of an attribute, and each spell's number among them. None has the one value null."""
    if attribute is None:
        return pl.Series([None], dtype=pl.String), np.zeros(batch.devices.height, np.int64)
    if (groups := batch.groups.get(attribute)) and groups.keys.columns == [ATTRIBUTE + attribute, "shard"]:
        return groups.keys[ATTRIBUTE + attribute], groups.of_device
    keys, numbers = numbered_keys(batch.devices[ATTRIBUTE + attribute].to_frame())
    return keys.to_series(), numbers


def _leave_cells(job: Job, batch: Batch, cells: Cells, number: int, attribute: Compared) -> None:
    """Leave the batch's values with their prices, its sites, and its cells, which refer to both by number."""
    (values, value), (sites, site) = _numbered(batch, attribute.name), _numbered(batch, attribute.site)
    prices = price_sums(batch.history, value, len(values))
    job.put(f"compared_values:{number}", pl.DataFrame({"value": values, **prices}))
    shard = pl.select(stable_hash(pl.lit(sites).fill_null("")) % attribute.shards).to_series().to_numpy()
    job.put(f"compared_sites:{number}", sites.to_frame("site").with_row_index("number"), shard, attribute.shards)

    unit = batch.spells.members(site * len(values) + value)[1]
    keys = {"site": site[cells.spell], "value": value[cells.spell], "unit": unit[cells.spell]}
    keys["period"] = cells.year * AGE_CLASSES + cells.age_class
    rows = pl.DataFrame(keys | {"failures": cells.failures, "uptime_ms": cells.uptime})
    if batch.spells.several:
        rows = rows.group_by(*keys).sum().sort("unit", "period")
    if values.has_nulls():
        rows = rows.filter(values.is_not_null().gather(rows["value"]))
    rows = pl.DataFrame(narrowed_columns({column.name: column.to_numpy() for column in rows}))
    job.put(f"compared:{number}", rows, shard[rows["site"].to_numpy()], attribute.shards)


def from_batch(job: Job, batch: Batch) -> None:
    """Leave each device's failures and uptime in each stratum, for each attribute of `compare_by`."""
    if (attributes := compared(job.plan)) and batch.devices.height:
        batch = batch.without_incidents
        cells = cells_of(batch.history, age_origins(batch), new_years(job.plan))
        for number, attribute in enumerate(attributes):
            _leave_cells(job, batch, cells, number, attribute)


def _floats(frame: pl.DataFrame, *names: str) -> list[Floats]:
    return [frame[name].cast(pl.Float64).to_numpy() for name in names]


def _in_steps(**terms: Floats) -> pl.DataFrame:
    return pl.DataFrame(terms).select(RATIO_TERMS.column_steps(pl.all()))


def _numbered_together(parts: list[pl.DataFrame]) -> tuple[pl.DataFrame, list[Ints]]:
    """The distinct rows of some frames, and for each frame its rows' numbers among them."""
    keys, numbers = numbered_keys(pl.concat(parts))
    return keys, np.split(numbers, np.cumsum([part.height for part in parts])[:-1])


class _Shard:
    """The cells of one shard of sites. A cell's *side* is a number for its site, period and value, in that order."""

    def __init__(self, job: Job) -> None:
        self._job, self._name, self._shard = job, job.args["attribute"], job.args["shard"]
        self._sites = list(job.each(COMPUTE, f"compared_sites:{self._name}", self._shard))
        values = [own[["value"]] for own in job.each(COMPUTE, f"compared_values:{self._name}")]
        self.values, self._value_numbers = _numbered_together(values)
        self._site_numbers = _numbered_together([own[["site"]] for own in self._sites])[1]
        self._periods = (len(new_years(job.plan)) + 1) * AGE_CLASSES

    def cells(self) -> Iterator[tuple[Ints, Ints, Ints, Ints]]:
        """Each batch's sides, units, failures and uptime."""
        parts = self._job.each(COMPUTE, f"compared:{self._name}", self._shard)
        for part, own, sites, values in zip(parts, self._sites, self._site_numbers, self._value_numbers, strict=True):
            site, value, unit, period, failures, uptime = (column.to_numpy().astype(np.int64) for column in part)
            in_batch = own["number"].to_numpy()
            in_shard = np.zeros(in_batch.max(initial=0) + 1, np.int64)
            in_shard[in_batch] = sites
            yield (in_shard[site] * self._periods + period) * self.values.height + values[value], unit, failures, uptime


def _by_key(key: Ints, *values: Ints) -> list[Ints]:
    """The distinct keys in order, and the sums of some values for each."""
    keys, of_row = np.unique(key, return_inverse=True)
    return [keys, *(add_up(of_row, own, len(keys)) for own in values)]


def _sides(shard: _Shard) -> list[Ints]:
    """The sides in order, with their failures and uptime. The cells are added up whenever many have gathered."""
    held: list[list[Ints]] = []

    def joined() -> list[Ints]:
        return _by_key(*map(np.concatenate, zip(*held, strict=True)))

    for side, _, *sums in shard.cells():
        if sum(len(own[0]) for own in held[1:]) > _HELD_CELLS:
            held = [joined()]
        held.append([side, *sums])
    return joined()


def _scatter(shard: _Shard, strata: Ints, all_failures: Ints, all_uptime: Ints) -> Iterator[pl.DataFrame]:
    """For each batch, its devices' squared departures from their strata's rates, and what chance would make them."""
    for side, unit, failures, uptime in shard.cells():
        stratum = np.searchsorted(strata, side // shard.values.height)
        count, time = all_failures[stratum], all_uptime[stratum]
        share = uptime / np.maximum(time, 1)
        # A device's own sums are made in order of time, so they are the same in any batch.
        departure = totals(unit, (failures - share * count) * (time > 0), 0)
        yield _in_steps(seen=departure**2, by_chance=totals(unit, share * (1 - share) * count, 0)).sum()


def add_strata(job: Job) -> None:
    """Leave each value's sums over the strata of one shard of sites."""
    if not any(summary["devices"] for summary in job.summaries(COMPUTE)):
        return
    shard = _Shard(job)
    side, failures, uptime = _sides(shard)
    if not len(side):
        return
    stratum, value = np.divmod(side, shard.values.height)
    strata, all_failures, all_uptime = _by_key(stratum, failures, uptime)
    job.put(f"scatter:{job.args['attribute']}", pl.concat(_scatter(shard, strata, all_failures, all_uptime)).sum())

    stratum = np.searchsorted(strata, stratum)
    others = all_failures[stratum] - failures, all_uptime[stratum] - uptime
    terms = _in_steps(**stratum_terms(*(own.astype(np.float64) for own in (failures, uptime, *others))))
    own = pl.DataFrame(
        {"value": value, "failures": failures, "uptime_ms": uptime, "shared_ms": uptime * (others[1] > 0)}
    )
    values = own.cast({"uptime_ms": pl.Int128, "shared_ms": pl.Int128}).hstack(terms).group_by("value").sum()
    job.put(f"values:{job.args['attribute']}", values.with_columns(shard.values["value"].gather(values["value"])))


def _compare(job: Job, number: int) -> pl.DataFrame:
    """The rows of one attribute, with the sums that its findings need."""
    values = added(job.each(COMPARE_STRATA, f"values:{number}"), ["value"])
    if values.is_empty():
        return values
    terms = values.drop("value", *_SUMS, "shared_ms").columns
    sums = dict(zip(terms, map(RATIO_TERMS.value, _floats(values, *terms)), strict=True))
    seen, by_chance = _floats(job.gather(COMPARE_STRATA, f"scatter:{number}").sum(), "seen", "by_chance")
    dispersion = np.maximum(seen / by_chance, 1) if by_chance.item() else np.ones(1)
    ratio, lower, upper = adjusted_ratio(sums, dispersion, job.settings.confidence)

    others = values.select(pl.col(_SUMS).sum() - pl.col(_SUMS))
    (failures, uptime, shared), (other_failures, other_uptime) = (
        _floats(values, *_SUMS, "shared_ms"),
        _floats(others, *_SUMS),
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        crude, overlap = failures * other_uptime / (other_failures * uptime), sums["shared_failures"] / failures.sum()
    comparable = (overlap >= _LEAST_OVERLAP) | (shared >= _LEAST_OWN_OVERLAP * uptime)
    verdict = np.select([~comparable, lower > 1, upper < 1], ["cannot_tell", "worse", "better"], "cannot_tell")
    prices = added(job.each(COMPUTE, f"compared_values:{number}"), ["value"])
    return (
        values.select("value", "failures")
        .with_columns(crude_ratio=crude, rate_ratio=ratio, ratio_lower=lower, ratio_upper=upper)
        .with_columns(overlap=overlap, verdict=verdict, values=values.height)
        .join(prices, on="value")
        .fill_nan(None)
    )


def compare(job: Job) -> None:
    """Write `comparisons`, and leave their findings."""
    each = ((attribute.name, _compare(job, number)) for number, attribute in enumerate(compared(job.plan)))
    if parts := [rows.with_columns(attribute=pl.lit(name)) for name, rows in each if rows.height]:
        rows = pl.concat(parts)
        job.result("comparisons", published_columns(rows, "comparisons"))
        leave_findings(job, worse_values(rows, job.settings.confidence))
