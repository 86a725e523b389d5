"""Reading `fleet.toml`, with errors that name the line and suggest the nearest known key."""

import re
import tomllib
import typing
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ..errors import SettingsError, suggestion
from ..inputs import INPUTS
from .fleet import Settings
from .source import TICKET_SETTINGS, Source


def _keys_at(location: tuple[int | str, ...]) -> list[str]:
    model: Any = Settings
    for part in location:
        if isinstance(part, str):
            annotation = model.model_fields[part].annotation
            models = (annotation, *typing.get_args(annotation))
            model = next(m for m in models if isinstance(m, type) and issubclass(m, BaseModel))
    return [field.alias or name for name, field in model.model_fields.items()]


def _place(path: Path | None, text: str, location: tuple[int | str, ...]) -> str:
    """Where in the file a key stands, if it does."""
    names = [part for part in location if isinstance(part, str)]
    offset = None
    for part, following in pairwise((*location, None)):
        if not isinstance(part, str):
            continue
        name = re.escape(part)
        pattern = re.compile(rf"^[ \t]*(\[+[ \t]*{name}\b|\"?{name}\"?[ \t]*=)", re.MULTILINE)
        found = list(pattern.finditer(text, offset or 0))
        # Of several [[tables]] with one name, the number that follows says which is meant.
        repeated = [header for header in found if re.match(r"\[\[[^.\]]*\]", text[header.start(1) :])]
        found = repeated[following:] if isinstance(following, int) and repeated else found
        offset = found[0].start() if found else offset
    if path is None or (names and offset is None):
        return ""
    return f"{path.name}: " if offset is None else f"{path.name}, line {text.count(chr(10), 0, offset) + 1}: "


def reason_of(message: str) -> str:
    """One of pydantic's messages as the end of a sentence about a setting."""
    return message.removeprefix("Value error, ").replace("Input should", "it should").replace("Field ", "it is ")


def _explain(error: ValidationError, path: Path | None, text: str) -> SettingsError:
    fault = min(error.errors(include_input=False), key=lambda fault: fault["type"] != "extra_forbidden")
    location = fault["loc"]
    place, key = _place(path, text, location), ".".join(part for part in location if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        name, known = str(location[-1]), _keys_at(location[:-1])
        misplaced = len(location) > 1 and name in _keys_at(())
        remedy = "Move it above the first [section] of the file." if misplaced else suggestion(name, known)
        return SettingsError(f'{place}unknown setting "{key}".\n{remedy}')
    return SettingsError(f"{place}{f'{key}: ' if key else ''}{reason_of(fault['msg'])}.")


def settings_path(config: str | Path) -> Path:
    """The file that is named, or a folder's `fleet.toml`."""
    return Path(config, "fleet.toml") if Path(config).is_dir() else Path(config)


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """A settings file's text, and what it says, unchecked."""
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return text, tomllib.loads(text)
    except FileNotFoundError:
        raise SettingsError(f"{path}: no such file.\n`fleetrel init FILE...` writes one for your inputs.") from None
    except OSError as error:
        raise SettingsError(
            f"{path}: cannot be read: {error.strerror}.\nName a fleet.toml that you may read."
        ) from None
    except UnicodeDecodeError:
        remedy = "Save it as UTF-8." if path.suffix == ".toml" else "To run a log without settings, use --failures."
        raise SettingsError(f"{path.name}: this is not TOML in UTF-8.\n{remedy}") from None
    except tomllib.TOMLDecodeError as error:
        remedy = "Correct that line. Text needs quotes, and a path with backslashes needs 'single' ones."
        if re.match("Cannot (declare|overwrite|mutate|redefine)|Duplicate", str(error)):
            remedy = (
                "A setting is given twice, perhaps as a line and as a [section] of that name. "
                "Keep one: a line that a data issue offers holds all that yours did."
            )
        remedy = remedy if path.suffix == ".toml" else "To run a log without settings, use --failures."
        raise SettingsError(f"{path.name}: this is not valid TOML: {error}.\n{remedy}") from None


def overlay(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    """Settings with others laid over them, key by key and section by section."""
    both = {key for key in over if isinstance(over[key], dict) and isinstance(base.get(key), dict)}
    return base | {key: overlay(base[key], value) if key in both else value for key, value in over.items()}


def _under_failures(stated: dict[str, Any]) -> dict[str, Any]:
    """The settings for tickets may also stand at the top of the file, beside `group_by` and `stale_open`."""
    if not isinstance(stated.get("failures"), dict):
        return stated
    moved = {name: stated[name] for name in TICKET_SETTINGS if name in stated}
    return {name: stated[name] for name in stated if name not in moved} | {"failures": stated["failures"] | moved}


def _with_source_options(section: Any) -> Any:
    """A section that names a `source` may have keys of that kind's own. They are set apart, for it to check."""
    if not isinstance(section, dict) or not section.get("source"):
        return section
    own = {key: value for key, value in section.items() if key not in Source.model_fields}
    return overlay({key: section[key] for key in section if key not in own}, {"source_options": own} if own else {})


def _not_displaced(section: Any, given: Any) -> Any:
    """A file's section, without the place for its rows that a caller's own replaces."""
    if not isinstance(section, dict) or not isinstance(given, dict):
        return section
    displaced = ["query", "source", "source_options"] if given.get("path") else []
    displaced += ["path"] if given.get("query") or given.get("source") else []
    return {key: value for key, value in section.items() if key not in displaced}


def load_settings(path: Path | None, overrides: dict[str, Any]) -> Settings:
    """The settings of a file, if any, with `overrides` laid over them key by key."""
    text, stated = read_toml(path) if path else ("", {})
    for table in INPUTS:
        if isinstance(stated.get(table), str | list):
            stated[table] = {"path": stated[table]}
        if table in stated:
            stated[table] = _not_displaced(_with_source_options(stated[table]), overrides.get(table))
    # A window given by flags replaces the file's other way of starting one.
    for given, displaced in (("from", "last"), ("last", "from")):
        if given in overrides:
            stated.pop(displaced, None)
    merged = _under_failures(overlay(_under_failures(stated), overrides))
    for table in INPUTS.keys() & overrides.keys():
        merged[table] = _with_source_options(merged[table])
    try:
        settings = Settings.model_validate(merged)
    except ValidationError as error:
        raise _explain(error, path, text) from None
    for table, source in settings.sources.items():
        if source.path and (source.query or source.source):
            other = "source" if source.source else "query"
            raise SettingsError(
                f"{_place(path, text, (table,))}[{table}] has both a path and a {other}.\nKeep one of them."
            )
        if not (source.path or source.query or source.source):
            raise SettingsError(f'{_place(path, text, (table,))}[{table}] names no file.\nAdd path = "{table}.csv".')
    if not settings.sources:
        raise SettingsError(
            "there is nothing to read.\nName a log with --failures tickets.csv, or a fleet.toml of your inputs. "
            "`fleetrel demo` shows an example."
        )
    return settings
