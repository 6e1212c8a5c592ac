from .measuring import compare as compare
from .measuring import evaluate as evaluate
from .measuring import measure as measure
from .result import AIRTIME_FIELDS as AIRTIME_FIELDS
from .result import FORMAT_VERSION as FORMAT_VERSION
from .result import STOP_FIELDS as STOP_FIELDS
from .result import Result as Result
