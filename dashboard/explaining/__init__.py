"""How the figures of one thing came about, from the published tables alone."""

from ...datasets.results import Results
from ...schemas.display import window
from ...schemas.errors import InputError
from ..outline import Section, more
from ..rows import named
from .design import explain_complex, explain_model
from .device import explain_device
from .groups import explain_groups
from .near import near_matches
from .provision import explain_channel, explain_load, explain_part

_SUBJECTS = (
    explain_device,
    explain_complex,
    explain_model,
    explain_groups,
    explain_part,
    explain_channel,
    explain_load,
)


def _unknown(results: Results, name: str) -> InputError:
    if near := near_matches(results, name):
        remedy = f"Did you mean {', '.join(near)}?"
    elif results.manifest["full"]:
        remedy = "`fleetrel show devices` lists the devices."
    else:
        remedy = "That run has only some tables: run again without --tables."
    return InputError(
        f'run {results.run_id} has no device, complex, model, group, part, channel or load "{name}".\n{remedy}'
    )


def explain(results: Results, name: str, limit: int) -> list[Section]:
    """Everything of this name, since a site may be both a group and a complex. No list is longer than `limit`."""
    name = name.strip()
    sections = [section for subject in _SUBJECTS for section in subject(results, name, limit)]
    if not sections:
        raise _unknown(results, name)
    if texts := named(results, "findings", "subject", name).sort("rank")["text"].to_list():
        sections.append(Section("Findings", [[text] for text in texts[:limit]], remark=more(len(texts), limit)))
    covered = f", {window(results.manifest)}" if results.manifest["window"] else ""
    return [Section(f"Run {results.run_id}{covered}"), *sections]
