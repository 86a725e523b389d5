"""How the figures of one thing came about, from the published tables alone."""

from ...datasets.results import Results
from ...schemas.display import window
from ...schemas.errors import InputError
from ..declared import as_declared
from ..outline import Section, more
from ..presentation import Explanation
from ..rows import named
from ..things import explanations, nouns_in
from .similar_names import near_matches


def _unknown(results: Results, name: str, kinds: list[Explanation]) -> InputError:
    if near := near_matches([names for kind in kinds for names in kind.names(results)], name):
        remedy = f"Did you mean {', '.join(near)}?"
    elif results.manifest["full"]:
        remedy = "`fleetrel show devices` lists the devices."
    else:
        remedy = "That run has only some tables: run again without --tables."
    *nouns, last = nouns_in(results) or ["device"]
    sought = f"{', '.join(nouns)} or {last}" if nouns else last
    return InputError(f'run {results.run_id} has no {sought} "{name}".\n{remedy}')


def explain(results: Results, name: str, limit: int) -> list[Section]:
    """Explain every thing that has this name: a site may be both a group and a complex. Lists stop at `limit`."""
    results, name = as_declared(results), name.strip()
    kinds = explanations()
    sections = [section for kind in kinds for section in kind.explain(results, name, limit)]
    if not sections:
        raise _unknown(results, name, kinds)
    if texts := named(results, "findings", "subject", name).sort("rank")["text"].to_list():
        sections.append(Section("Findings", [[text] for text in texts[:limit]], remark=more(len(texts), limit)))
    covered = f", {window(results.manifest)}" if results.manifest["window"] else ""
    return [Section(f"Run {results.run_id}{covered}"), *sections]
