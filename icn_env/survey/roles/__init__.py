"""Which columns of a survey hold levels, devices, APs and positions."""
