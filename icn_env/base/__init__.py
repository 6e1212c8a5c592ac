"""What every layer uses: array types, checks, files, limits and users' plug-ins."""

from icn_env.base.aliases import (
    Actions,
    Flags,
    Floats,
    Floats32,
    Ints,
    Keys,
    Progress,
    Record,
    Settings,
)
from icn_env.base.checks import (
    InputError,
    flag,
    is_sequence,
    missing_extra,
    number,
    unknown,
    whole_number,
)
from icn_env.base.files import (
    DASHES,
    check_readable,
    check_version,
    check_writable,
    read_text,
    replacing,
    write_bytes,
    write_json,
)
from icn_env.base.limits import (
    LEAST_BACKOFF,
    LIGHT_MPS,
    MOST_APS,
    MOST_BACKOFF,
    MOST_DEVICES,
    MOST_LINKS,
)

__all__ = [
    "DASHES", "LEAST_BACKOFF", "LIGHT_MPS", "MOST_APS", "MOST_BACKOFF", "MOST_DEVICES",
    "MOST_LINKS", "Actions", "Flags", "Floats", "Floats32", "InputError", "Ints", "Keys",
    "Progress", "Record", "Settings", "check_readable", "check_version", "check_writable", "flag",
    "is_sequence", "missing_extra", "number", "read_text", "replacing", "unknown", "whole_number",
    "write_bytes", "write_json",
]  # fmt: skip
