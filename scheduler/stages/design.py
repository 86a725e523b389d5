"""The stages of predictions and fault search."""

from ..stage import Args, Run, Stage

_SEARCH_FIELDS = {"probe_time", "fix_time", "probe_accuracy", "probe_outcomes", "instrument_reliability", "modes"}


def _predict(run: Run) -> list[Args]:
    return [{}] if run.plan.fields.keys() & {"models", "parts", "symptoms", "steps"} else []


def _diagnose(run: Run) -> list[Args]:
    return [{}] if _SEARCH_FIELDS.intersection(run.plan.fields.get("models", [])) else []


STAGES = [
    Stage(
        "design.predict", "Predictions", _predict, after=("history.groups",), writes=("predictions",), batch_step=True
    ),
    Stage("design.diagnose", "Fault search", _diagnose, writes=("diagnosis",)),
]
