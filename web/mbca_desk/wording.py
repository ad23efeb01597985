"""Remedies in the desk's words. mbca's own messages name commands and flags, which nobody has here."""

import re

from mbca.market.errors import InputError, Problem, suggestion
from mbca.operations.daily_run.readiness import Lack, Need
from mbca.operations.day import refusals
from mbca.operations.day.refusals import Refusal
from mbca.operations.day.state import Phase

# The first whose pattern a command matches is its button.
_BUTTONS = {
    r"run.* --revise": "Revise",
    r"run.* --preview": "Preview",
    r"run.* --fallback": "Clear, with fallbacks",
    r"run": "Clear",
    r"import ": "Upload input",
    r"day approve": "Approve",
    r"day release": "Release",
    r"day cancel": "Cancel",
    r"day withdraw": "Withdraw",
    r"day gate": "Move the gate",
    r"day order": "Clear first",
    r"day correct-markups": "Correct the mark-ups",
    r"day show": "Details",
    r"imports": "Input",
    r"status": "The morning",
}
# What can be done to the file itself, in place of a flag.
_WITHOUT_FLAG = {
    "--date-order": "Write dates as 2026-03-10.",
    "--decimal": "Write numbers with no thousands mark, and at most two decimals.",
    "--repeated-hour": "Add the UTC offset, as in 02:00+01:00.",
    "--timezone": "Write times with their UTC offset.",
    "--sheet": "Send a workbook with one worksheet of bids.",
    "or pass --reserve": "Add such a column.",
    "--reserve": "Correct it, or send it for the other reserve.",
    "--replace": "If so, send it again whole.",
}
_ONLY_FOR_TSO = re.compile(
    r" ?See docs/formats\.md\.|; docs/formats\.md has the names| A market by quarter-hour has .*"
    r"|, or (use `mbca [^`]*`|set market\.zones in the settings)"
)
_FIELDS = {
    "--replace": "“Replace”",
    "--date-order": "“Order in dates”",
    "--decimal": "“Decimal mark”",
    "--repeated-hour": "“Repeated autumn hour”",
    "--timezone": "“Time zone”",
    "--exchange-rate": "“Exchange rate”",
    "--sheet": "“Worksheet”",
    "--zone": "“Zone”",
    "--unit": "“Unit”",
    "--holds": "“Its figures are”",
    "--issued": "“Issued”",
    "--reserve": "“Reserve”",
}
_SUPPLY = {
    Need.PRICES: "Upload them, or clear with fallbacks.",
    Need.HISTORY: "Upload the earlier prices.",
    Need.BIDS: "",
    Need.DEMAND: "Upload it.",
    Need.WHOLE_DEMAND: "Upload it, with 0 where nothing is needed.",
    Need.CAPACITY: "Upload a domain or NTCs, or clear with fallbacks.",
    Need.READ_FILES: "The auction waits until they are read.",
}


def for_staff(text: str) -> str:
    """With buttons for commands, and the upload's fields for flags. A command that has no button stays."""

    def button(found: re.Match[str]) -> str:
        if "--despite suspect-prices" in found[1]:
            return "“Store suspect prices”"
        return next((f"“{name}”" for pattern, name in _BUTTONS.items() if re.match(pattern, found[1])), found[0])

    text = re.sub(r"`mbca ([^`]*)`", button, text)
    text = re.sub(r"\b([Pp])ass (?=--)", lambda found: "Set " if found[1] == "P" else "set ", text)
    return re.sub(r"(?<![\w`-])--[a-z-]+(?![^`]*`[^`]*$)", lambda found: _FIELDS.get(found[0], found[0]), text)


def for_provider(text: str) -> str:
    """Without what only the TSO can do or read. A clause that names a flag gives way to one that needs none."""
    text = _ONLY_FOR_TSO.sub("", text)
    for flag, remedy in _WITHOUT_FLAG.items():
        if flag in text:
            *kept, _ = re.split(r"(?<=[.;]) ", text[: text.index(flag)])
            text = " ".join([*kept, remedy]).replace(f"; {remedy}", f". {remedy}")
    return text


def fault_for_provider(fault: Problem) -> Problem:
    return Problem(fault.message, for_provider(fault.remedy), fault.file, fault.row, fault.field)


def error_text(error: InputError) -> str:
    return for_provider(str(error))


def lack_text(lack: Lack) -> str:
    message = lack.problem.message
    return f"{message[0].upper()}{message[1:]}. {_SUPPLY[lack.need]}".strip()


def remedy_for(refusal: Refusal) -> str:
    match refusal:
        case refusals.MovedOn() | refusals.NeverSeen() | refusals.WhichProposal():
            return "Look at the auction as it stands now, and decide again."
        case refusals.InputChanged():
            return "It must be cleared again, by the scheduler or with “Clear”, and that proposal approved."
        case refusals.WrongPhase(state=state) if state.phase is Phase.CANCELLED:
            return "Nothing more can be done to a cancelled auction."
        case refusals.WrongPhase(state=state) if not state.gate_is_closed:
            return "“Preview” shows the result as it would be now."
        case refusals.WrongPhase(state=state) | refusals.OrderIsSettled(state=state) if state.holding:
            return "If its result is wrong, withdraw it first."
        case refusals.Held():
            return "Release it first."
        case refusals.WaitsForFirst():
            return "Publish that first, or reverse the order with “Clear first”."
        case refusals.OwnChange():
            return "A colleague must approve it."
        case refusals.DatabaseIsBehind():
            return "The database has been restored. Do again what providers have been told of."
        case refusals.NeedsRevision():
            return "Use “Revise”."
        case refusals.GateOutOfRange(is_too_late=is_too_late):
            return f"Give {'an earlier' if is_too_late else 'a later'} time."
        case refusals.NoSuchBids(name=name, known_names=known_names):
            return f"{suggestion(name, list(known_names))}Check the bid, the provider and the zone."
        case refusals.WhichProvider():
            return "Choose one."
    return ""


def sentence(text: object) -> str:
    plain = str(text).rstrip(".")
    return f"{plain}." if plain[1:4] == "FRR" else f"{plain[:1].upper()}{plain[1:]}."


def duration(seconds: int) -> str:
    """desk.js writes the same, and adds the seconds of the last hour."""
    minutes = abs(seconds) // 60
    if minutes < 60:
        return f"{minutes} min"
    return f"{minutes // 60} h {minutes % 60} min" if minutes < 48 * 60 else f"{minutes // (24 * 60)} days"
