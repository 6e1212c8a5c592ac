from .policies import SharedPolicy as SharedPolicy
from .policies import policy_kwargs as policy_kwargs
from .recipes import build_model as build_model
from .run import ALGORITHMS as ALGORITHMS
from .run import USUAL_STEPS as USUAL_STEPS
from .run import Run as Run
from .training import one_thread as one_thread
from .training import train as train
