from .agents import as_policy as as_policy
from .attributes import env_attribute as env_attribute
from .vec_env import make_sb3_env as make_sb3_env
