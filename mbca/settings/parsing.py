"""Read a section from a dictionary, and word pydantic's complaints as problems with a remedy."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from mbca.market.errors import InputError, Problem, quoted, suggestion
from mbca.market.section import Section

SomeSection = TypeVar("SomeSection", bound=Section)


def parse_section(kind: type[SomeSection], given: Mapping[str, Any], file: str | None, page: str) -> SomeSection:
    """Check what `file` gave as a section of this kind. A refusal sends the user to the documentation's `page`."""
    try:
        return kind.model_validate(dict(given))
    except ValidationError as error:
        problems = [_problem(kind, complaint, file, page) for complaint in error.errors()]
        raise InputError(*problems) from None


def _problem(kind: type[Section], complaint: Mapping[str, Any], file: str | None, page: str) -> Problem:
    path = [str(part) for part in complaint["loc"]]
    field = ".".join(path)
    if complaint["type"] == "extra_forbidden":
        *parents, key = path
        known = _keys_at(kind, parents)
        remedy = f"{suggestion(key, known)}The keys here are: {', '.join(known)}."
        return Problem("unknown setting", remedy, file, field=field)
    message = complaint["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    is_whole_section = isinstance(complaint["input"], dict)
    may_hold_a_secret = field.endswith("_url")
    if not is_whole_section and not may_hold_a_secret:
        message += f", not {quoted(complaint['input'])}"
    return Problem(message, f"See {page}.", file, field=field)


def _keys_at(section: Any, path: list[str]) -> list[str]:
    """The keys that are allowed in the section that `path` leads to."""
    for key in path:
        # A step into a table of named sections leads to the type of its values.
        type_arguments = get_args(section)
        section = type_arguments[-1] if type_arguments else section.model_fields[key].annotation
    return list(section.model_fields)
