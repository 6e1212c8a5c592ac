from .evaluation import Result as Result
from .evaluation import compare as compare
from .evaluation import evaluate as evaluate
from .studies import EnvMaker as EnvMaker
from .studies import SuiteReport as SuiteReport
from .studies import run_suite as run_suite
