from .evaluation import Result as Result
from .evaluation import compare as compare
from .evaluation import evaluate as evaluate
