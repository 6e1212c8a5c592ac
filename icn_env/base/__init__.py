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
    near_miss,
    number,
    some_of,
    unknown,
    whole_number,
)
from icn_env.base.files import (
    DASHES,
    as_json,
    check_is_file,
    check_readable,
    check_version,
    check_writable,
    cleaned,
    decoded,
    read_text,
    write_bytes,
)
from icn_env.base.limits import (
    LEAST_BACKOFF,
    LIGHT_MPS,
    MOST_ANTENNAS,
    MOST_APS,
    MOST_BACKOFF,
    MOST_DEVICES,
    MOST_LINKS,
    MOST_SUBBANDS,
)
from icn_env.base.outputs import RECORDS, claiming, write_output
from icn_env.base.times import YEAR_S, seconds_in
