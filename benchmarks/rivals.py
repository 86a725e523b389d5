"""The core job as one would script it without fleetrel. Usage: rivals.py duckdb|polls|polars|pandas|reading FLEET OUT

Each writes OUT/device.parquet, with `down` in seconds, and a roll-up by model and by site. None checks its input.
`polls` is DuckDB on a log of states, and has no roll-up. `reading` only parses the files: it is the floor.
"""

import sys
from pathlib import Path

START, END = 1_735_689_600, 1_767_225_600


def with_duckdb(fleet: Path, format: str, out: Path, name: str = "duckdb.sql") -> None:
    import duckdb

    script = Path(__file__).with_name(name).read_text()
    duckdb.connect(config={"temp_directory": str(out / "spill")}).execute(
        script.format(data=fleet, fmt=format, out=out)
    )


def with_polls(fleet: Path, format: str, out: Path) -> None:
    with_duckdb(fleet, format, out, "polls.sql")


def _scan(path: Path, times: list[str]):  # noqa: ANN202 - Polars is imported only by the rivals that use it
    import polars as pl

    if path.suffix == ".parquet":
        return pl.scan_parquet(path)
    return pl.scan_csv(path, infer_schema=False).with_columns(
        pl.col(times).str.to_datetime("%Y-%m-%d %H:%M:%S", cache=False)
    )


def with_reading(fleet: Path, format: str, out: Path) -> None:
    for scan in (
        _scan(fleet / f"inventory.{format}", []),
        _scan(fleet / f"failures-*.{format}", ["failed_at", "restored_at"]),
    ):
        for _ in scan.collect_batches():
            pass


def with_polars(fleet: Path, format: str, out: Path) -> None:
    import polars as pl

    start, end = (
        pl.col("failed_at").dt.epoch("s").clip(START),
        pl.col("restored_at").dt.epoch("s").fill_null(END).clip(None, END),
    )
    tickets = _scan(fleet / f"failures-*.{format}", ["failed_at", "restored_at"]).select(
        "device_id", start=start, end=end
    )
    begins = (pl.col("start") > pl.col("end").cum_max().shift().over("device_id")).fill_null(value=True)
    tickets = (
        tickets.filter(pl.col("start") < pl.col("end")).sort("device_id", "start").with_columns(outage=begins.cum_sum())
    )
    outages = tickets.group_by("outage").agg(
        pl.col("device_id").first(), length=pl.col("end").max() - pl.col("start").min()
    )
    joined = _scan(fleet / f"inventory.{format}", []).join(outages, on="device_id", how="left").collect()

    length = pl.col("length")
    figures = {"n": length.count(), "down": length.sum(), "mttr": length.mean()}
    figures |= {"p50": length.median(), "p90": length.quantile(0.9, "linear")}
    devices = (
        joined.group_by("device_id", "model", "site")
        .agg(**figures)
        .join(pl.read_parquet(fleet / "chi2.parquet"), on="n", how="left")
    )
    twice_up = 2 * (END - START - pl.col("down"))
    devices.with_columns(mtbf_lo=twice_up / pl.col("q_hi"), mtbf_hi=twice_up / pl.col("q_lo")).write_parquet(
        out / "device.parquet"
    )
    for level in ("model", "site"):
        joined.group_by(level).agg(devices=pl.col("device_id").n_unique(), **figures).write_parquet(
            out / f"{level}.parquet"
        )


def with_pandas(fleet: Path, format: str, out: Path) -> None:
    import pandas as pd

    def read(path: Path) -> pd.DataFrame:
        return pd.read_parquet(path) if format == "parquet" else pd.read_csv(path, engine="pyarrow")

    def seconds(times: pd.Series) -> pd.Series:
        return (pd.to_datetime(times) - pd.Timestamp(0)).dt.total_seconds()

    log = pd.concat(map(read, sorted(fleet.glob(f"failures-*.{format}"))), ignore_index=True)
    log = log.assign(
        start=seconds(log.failed_at).clip(lower=START), end=seconds(log.restored_at).fillna(END).clip(upper=END)
    )
    log = log.loc[log.start < log.end, ["device_id", "start", "end"]].sort_values(["device_id", "start"])
    reach = log.groupby("device_id").end.cummax().groupby(log.device_id).shift()
    outages = log.groupby((~(log.start <= reach)).cumsum()).agg({"device_id": "first", "start": "min", "end": "max"})
    joined = read(fleet / f"inventory.{format}").merge(outages.assign(length=outages.end - outages.start), how="left")

    def figures(keys: list[str]) -> pd.DataFrame:
        lengths = joined.groupby(keys).length
        return (
            lengths.agg(n="count", down="sum", mttr="mean", p50="median")
            .assign(p90=lengths.quantile(0.9))
            .reset_index()
        )

    devices = figures(["device_id", "model", "site"]).merge(pd.read_parquet(fleet / "chi2.parquet"), how="left")
    twice_up = 2 * (END - START - devices.down)
    devices.assign(mtbf_lo=twice_up / devices.q_hi, mtbf_hi=twice_up / devices.q_lo).to_parquet(out / "device.parquet")
    for level in ("model", "site"):
        figures([level]).to_parquet(out / f"{level}.parquet")


RIVALS = {
    "duckdb": with_duckdb,
    "polls": with_polls,
    "polars": with_polars,
    "pandas": with_pandas,
    "reading": with_reading,
}

if __name__ == "__main__":
    rival, fleet, out = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    RIVALS[rival](fleet, "csv" if (fleet / "inventory.csv").exists() else "parquet", out)
