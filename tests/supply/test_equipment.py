"""Channel figures from the log."""

import pytest

from fleetrel.schemas.errors import InputError

# A window of 2,400 h.
FLEET = {
    "start": "2025-01-01",
    "end": "2025-04-11",
    "inventory": "device_id,model\nT1,tx\nT2,tx\nT3,tx\nT4,tx\n",
    "failures": """device_id,failed_at,restored_at,kind
T1,2025-01-10 00:00,2025-01-10 04:00,full
T1,2025-02-10 00:00,2025-02-10 08:00,full
T1,2025-03-01 00:00,2025-03-02 00:00,planned
T2,2025-02-10 06:00,2025-02-10 09:00,full
T4,2025-04-10 00:00,,full
""",
    "complexes": "complex_id,member_id,group\npair,T1,g\npair,T2,g\n",
}


def figures(run_csv, *rows, **settings):
    lines = "".join(f"c{i},grid,n{i},{row}\n" for i, row in enumerate(rows))
    results = run_csv(**FLEET, **settings, channels="channel_id,from_node,to_node,equipment_id,mttr_h\n" + lines)
    columns = ["failure_rate_per_year", "mttr_h", "maintenance_time_h", "figures_from"]
    return results, results["supply_channels"].select(columns).rows()


def test_blanks_come_from_the_equipments_own_record(run_csv):
    results, rows = figures(run_csv, "t1,", "T1,1", "PAIR,", "T3,", "T4,")
    # Two failures in 2,400 h less 12 h down and 24 h planned.
    assert rows[0] == pytest.approx((2 * 8760 / 2364, 6, 24 * 8760 / 2400, "observed"))
    assert rows[1][1] == 1
    # The pair was down once, from 06:00 to 08:00.
    assert rows[2][:2] == pytest.approx((8760 / 2398, 2), rel=0.011)
    assert rows[3][0] == 0
    assert any('"T3" did not fail' in warning for warning in results.manifest["warnings"])
    # An outage that is still open takes its model's mean of 4, 8 and 3 h.
    assert rows[4][1] == pytest.approx(5)


def test_smoothed_figures_draw_on_the_model(run_csv):
    results, rows = figures(run_csv, "T3,", "pair,", supply={"field_figures": "smoothed"})
    smoothed = results["device_rates"].filter(device_id="T3")["smoothed_rate_per_year"].item()
    assert smoothed > 0
    assert rows[0] == pytest.approx((smoothed, 5, 0, "smoothed"))
    assert rows[1][:2] == results["complexes"].filter(basis="field").select("failure_rate_per_year", "mttr_h").row(0)


def test_unknown_equipment_is_refused(run_csv):
    with pytest.raises(InputError, match=r'line 2: .* "T9", which is no device or complex'):
        figures(run_csv, "T9,")


def test_equipment_with_no_log_is_refused(run_csv):
    with pytest.raises(InputError, match='the log gives none for "T1"'):
        run_csv(inventory=FLEET["inventory"], channels="channel_id,from_node,to_node,equipment_id\nc,a,b,T1\n")
