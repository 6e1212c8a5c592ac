from .jobs import EPISODE_OUTAGES as EPISODE_OUTAGES
from .jobs import evaluation_point as evaluation_point
from .jobs import training_point as training_point
from .point import Output as Output
from .point import Point as Point
from .runner import Runner as Runner
