"""Which columns of a survey hold levels, devices, APs and positions."""

from icn_env.survey.roles.plan import Name, Plan, choose_columns

__all__ = ["Name", "Plan", "choose_columns"]
