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
    RecordingWarning,
    SurveyWarning,
    counted,
    flag,
    is_sequence,
    missing_extra,
    number,
    unknown,
    whole_number,
)
from icn_env.base.encodings import DASHES, STRAY_BYTES, detect_encoding
from icn_env.base.files import (
    check_is_file,
    check_readable,
    check_version,
    check_writable,
    cleaned,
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
    RECORDING_OPTIONS,
    SURVEY_OPTIONS,
)

__all__ = [
    "DASHES", "LEAST_BACKOFF", "LIGHT_MPS", "MOST_APS", "MOST_BACKOFF", "MOST_DEVICES",
    "MOST_LINKS", "RECORDING_OPTIONS", "STRAY_BYTES", "SURVEY_OPTIONS", "Actions", "Flags",
    "Floats", "Floats32", "InputError", "Ints", "Keys", "Progress", "Record", "RecordingWarning",
    "Settings", "SurveyWarning", "check_is_file", "check_readable", "check_version",
    "check_writable", "cleaned", "counted", "detect_encoding", "flag", "is_sequence",
    "missing_extra", "number", "read_text", "replacing", "unknown", "whole_number", "write_bytes",
    "write_json",
]  # fmt: skip
