"""A published day cleared again with changes. Nothing is stored."""

from mbca.studies.whatif.changes import FILE_KINDS, Changes
from mbca.studies.whatif.study import TABLES, WhatIf, what_if

__all__ = ["FILE_KINDS", "TABLES", "Changes", "WhatIf", "what_if"]
