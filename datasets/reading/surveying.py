"""One look at a file: which of its sheets to read, what their columns mean, and where their pieces are."""

from dataclasses import asdict
from fnmatch import fnmatchcase

from ...schemas.data_issues import DataIssue
from ...schemas.errors import ShapeError
from ...schemas.inputs import INPUTS
from ...schemas.layout import Layout, Request
from ...schemas.settings.source import Source
from ..sources.files import InputFile
from . import mapping as mappings
from .columns import Columns, find_columns
from .contents import Content, Stored, unwrapped
from .date_order import settle
from .export_limits import cut_short
from .folder_columns import with_folder_columns
from .formats import open_sheets
from .header_row import Judge, judge_for
from .header_synonyms import key
from .joining import Joined
from .numbers import marks_in
from .odata import odata_columns, rewritten_heading
from .products import Export, known_export
from .recipe import Recipe
from .sheet import Cut, Heading, Sheet, Shelf, Stash
from .text import listing, quoted


def sheets_of(stored: Stored, source: Source, judge: Judge, stash: Stash) -> tuple[list[Sheet], list[str]]:
    """Every table in a file, and a note of how it is packed. What else an archive holds, such as a PDF, is left."""
    shelf = Shelf(stash)
    sheets, wrappers = [], []
    for content in unwrapped(Content(stored, stored.open)):
        if content.name.lower().endswith((".pdf", ".png", ".jpg", ".html", ".xml", ".docx", ".md")):
            continue
        sheets += open_sheets(content, source, judge, shelf)
        wrappers = [f"in {wrapper}" for wrapper in content.wrappers]
        del content.start
    if not sheets:
        raise ShapeError(f"{stored.file.name}: there is no table in it.\nExport it again.")
    return sheets, wrappers


def _named(sheets: list[Sheet], wanted: str, label: str, table: str) -> list[Sheet]:
    names = [sheet.name.casefold().strip() for sheet in sheets]
    name = wanted.casefold().strip()
    found = [at for at, own in enumerate(names) if name in (own, own.rpartition("/")[2])]
    if not found and name.isdecimal() and 1 <= int(name) <= len(sheets):
        found = [int(name) - 1]
    found = found or [at for at, own in enumerate(names) if fnmatchcase(own, name)]
    if not found:
        raise ShapeError(
            f"{label}: there is no sheet {quoted(wanted)}; it has {listing([sheet.name for sheet in sheets])}.\n"
            f"Give one of those, or its position from 1, as sheet under [{table}]."
        )
    return [sheets[at] for at in found]


def _choose(sheets: list[Sheet], request: Request, judge: Judge, label: str) -> tuple[list[Sheet], list[str]]:
    """The sheets that hold the table, and a warning about the others unless the settings chose."""
    table = request.table
    if request.source.sheet and sheets[0].name:
        found = {sheet.name: sheet for name in request.source.sheet for sheet in _named(sheets, name, label, table)}
        return list(found.values()), []
    if len(sheets) == 1:
        return sheets, []
    fits = {sheet.name: judge(sheet.heading.headers) for sheet in sheets}
    able = [sheet for sheet in sheets if fits[sheet.name].complete]
    if not able:
        return [max(sheets, key=lambda sheet: fits[sheet.name].known)], []
    best = [sheet for sheet in able if key(sheet.name.rpartition("/")[2].partition(".")[0]) == table]
    best = best or [sheet for sheet in able if not sheet.hidden and sheet.heading.sample] or able[:1]
    if table == "inventory":
        log = judge_for("failures", Source())
        best = [sheet for sheet in best if not log(sheet.heading.headers).complete] or best
    # The files of an archive are like those of a folder, but a second sheet may be a draft or another site's.
    if len(best) > 1 and not all(sheet.delimiter or not sheet.laid_out for sheet in best):
        raise ShapeError(
            f"{label}: the sheets {listing([sheet.name for sheet in best])} could each be the {table} table.\n"
            f'Add sheet = {quoted(best[0].name)} under [{table}], or a list of sheets, or "*" for all.'
        )
    if left := [sheet.name for sheet in sheets if sheet not in best]:
        return best, [f"{label}: {table} is read from {listing([s.name for s in best], 5)}, not {listing(left, 5)}."]
    return best, []


def _skipped_sheets(sheets: list[Sheet], chosen: list[Sheet], request: Request, label: str) -> list[DataIssue]:
    """An issue if the settings did not choose, and a sheet that is passed over looks like more of the same table."""
    headers = list(map(key, chosen[0].heading.headers))
    left = (sheet for sheet in sheets if sheet not in chosen and sheet.heading.sample)
    alike = [sheet.name for sheet in left if list(map(key, sheet.heading.headers)) == headers]
    if request.source.sheet or not alike:
        return []
    text = (
        f"{label}: the rows of {listing(alike, 5)} are not read, though their headers are those of "
        f"{quoted(chosen[0].name)}. List under sheet what is to be read."
    )
    remedy = {request.table: {"sheet": [*(sheet.name for sheet in chosen), *alike]}}
    return [DataIssue("skipped_sheet", label, text, remedy)]


def _recipe(sheet: Sheet, found: Columns, export: Export) -> Recipe:
    heading, request, label = export.heading, export.request, export.label
    fields, mapping = INPUTS[request.table], found.mapping
    numeric = [
        columns[0] for name, columns in mapping.fields.items() if fields[name].type not in ("text", "time", "choice")
    ]
    return Recipe(
        fields=mapping.fields,
        attributes=mappings.attributes(mapping, heading, request, label),
        units=heading.units or [""] * len(heading.headers),
        titles=heading.titles,
        marks=marks_in(value for column in numeric for value in heading.values(column)),
        delimiter=sheet.delimiter,
        laid_out=sheet.laid_out,
        always_kept=export.always_kept,
        **found.for_recipe(heading, request, label),
    )


def _is_cut_alike(other: Layout, heading: Heading, recipe: Recipe) -> bool:
    """Whether another table's survey of a file found the same plain text under the same header."""
    above = all(other.details[name] == getattr(recipe, name) for name in ("delimiter", "titles", "units"))
    plain = all(place["format"] == "text" and not {"stash", "headers"} & place.keys() for place in other.pieces)
    return above and plain and other.headers == heading.headers and bool(other.pieces)


def survey(file: InputFile, request: Request, stash: Stash, other: Layout | None = None) -> Layout:
    """Find a file's format, header and mapping, and cut it into pieces, in one pass and in bounded memory.

    What cannot be read by ranges is unpacked into the stash.

    Args:
        other: The same file's layout as another table, in the same encoding. It may spare the pass.
    """
    mappings.check_names(request)
    stored, judge = Stored(file), judge_for(request.table, request.source)
    sheets, wrappers = sheets_of(stored, request.source, judge, stash)
    sheets = [with_folder_columns(sheet, file.name, request) for sheet in sheets]
    chosen, warnings = _choose(sheets, request, judge, file.name)
    joined = Joined(chosen, file.name)
    sheet, heading = joined.first, joined.heading
    label = f"{file.name} ({sheet.name})" if len(sheets) > 1 else file.name
    if not heading.headers:
        # An empty JSON list has no header to check. It stands for a table with the required columns and no rows.
        required = [name for name, field in INPUTS[request.table].items() if field.required]
        heading, request = Heading(required, []), request.model_copy(update={"source": Source()})
    odata = odata_columns(heading)
    export = known_export(rewritten_heading(heading, odata), request, label)
    heading, request = export.heading, export.request
    found = find_columns(file.name, heading, request, label)
    mapping = found.mapping
    mappings.require(mapping, heading, request, label, [*found.secondary.fields, *found.secondary.rivals])
    recipe = _recipe(sheet, found, export)
    issues = [*joined.check(recipe, request.table), *found.issues(heading, request.table)]
    alike = other if other and _is_cut_alike(other, heading, recipe) else None
    cut = Cut(alike.pieces, alike.description) if alike else joined.cut()
    remarks, unread = mappings.remarks(
        mapping, heading, request, label, found.secondary.fields | found.secondary.rivals
    )
    warnings += [*cut.warnings, *found.warnings, *remarks]
    issues += [*unread, *cut.issues, *export.issues, *_skipped_sheets(sheets, chosen, request, file.name)]
    layout = Layout(
        checksum=other.checksum if other else stored.checksum(),
        description=", ".join([cut.description, *wrappers]),
        rows=sum(place["rows"] for place in cut.places),
        pieces=[place | {"odata": odata} for place in cut.places] if odata else cut.places,
        headers=heading.headers,
        mapping=found.headers(heading, request.table),
        attributes=list(recipe.attributes),
        warnings=warnings,
        pages=cut.pages,
        implied=export.implied,
        details=asdict(recipe),
    )
    layout = layout.model_copy(update={"issues": [*issues, *cut_short(file, layout, export, stash)]})
    return settle(file, request, layout, heading, stash)
