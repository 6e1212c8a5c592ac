from .effort import Effort as Effort
from .intervals import Mean as Mean
from .intervals import binomial_interval as binomial_interval
from .measuring import compare as compare
from .measuring import evaluate as evaluate
from .measuring import measure as measure
from .result import FORMAT_VERSION as FORMAT_VERSION
from .result import Result as Result
