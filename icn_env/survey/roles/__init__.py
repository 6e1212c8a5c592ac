"""Which columns of a survey hold levels, devices, APs and positions."""

from icn_env.survey.roles.labels import EACH_COLUMN, EACH_ROW
from icn_env.survey.roles.plan import Name, Plan, choose_columns

__all__ = ["EACH_COLUMN", "EACH_ROW", "Name", "Plan", "choose_columns"]
