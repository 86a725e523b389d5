"""Predicted restoration time, fault search and redundancy."""

from ...worker.methods.diagnosis import PROBE_ACCURACIES, fault_search, required_probe_accuracy
from ...worker.methods.prediction import expected_suspects, monitoring_coverage, predict_mttr
from ...worker.methods.redundancy import redundant_group, series_system

__all__ = [
    "PROBE_ACCURACIES",
    "expected_suspects",
    "fault_search",
    "monitoring_coverage",
    "predict_mttr",
    "redundant_group",
    "required_probe_accuracy",
    "series_system",
]
