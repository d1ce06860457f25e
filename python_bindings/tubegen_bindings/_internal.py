"""All that the tubegen package takes from here besides the public names. Not for users."""

from tubegen_bindings._abi import FOR_EVER, Members
from tubegen_bindings._angles import unwound
from tubegen_bindings._display import html_table
from tubegen_bindings._files import staged, write_whole
from tubegen_bindings._interface import DEFAULT_BUDGET, UNKNOWN_MOVE, TimeIsUp, checked_smooth
from tubegen_bindings._lease import (
    ENTRY,
    LEASES,
    RECORD,
    TICKET,
    Lease,
    is_abandoned,
    lease,
    ticket,
)
from tubegen_bindings._library import (
    FORMAT,
    MANIFEST,
    Library,
    read_manifest,
    rounded,
    unpack_loop,
    unpack_plan,
)
from tubegen_bindings._library import VERSION as FORMAT_VERSION
from tubegen_bindings._masks import unmasked
from tubegen_bindings._plan import Observers, loop_law, loop_shapes, plan_from_boxes
from tubegen_bindings._setters import Settable
from tubegen_bindings._vectors import each_element

__all__ = [
    "DEFAULT_BUDGET",
    "ENTRY",
    "FORMAT",
    "FORMAT_VERSION",
    "FOR_EVER",
    "LEASES",
    "MANIFEST",
    "RECORD",
    "TICKET",
    "UNKNOWN_MOVE",
    "Lease",
    "Library",
    "Members",
    "Observers",
    "Settable",
    "TimeIsUp",
    "checked_smooth",
    "each_element",
    "html_table",
    "is_abandoned",
    "lease",
    "loop_law",
    "loop_shapes",
    "plan_from_boxes",
    "read_manifest",
    "rounded",
    "staged",
    "ticket",
    "unmasked",
    "unpack_loop",
    "unpack_plan",
    "unwound",
    "write_whole",
]
