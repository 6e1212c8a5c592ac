from .catalog import load_policy as load_policy
from .learning import SharedPolicy as SharedPolicy
from .learning import make_sb3_env as make_sb3_env
from .learning import policy_kwargs as policy_kwargs
from .predictor import make_policy as make_policy
