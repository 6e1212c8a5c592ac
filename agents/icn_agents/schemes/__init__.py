"""Ways to run a cycle that use no estimates."""

from icn_agents.schemes.single_hop import Cellular, Limit
from icn_agents.schemes.two_hop import TwoHop
