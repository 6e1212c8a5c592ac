"""Constants that several layers share."""

MOST_DEVICES, MOST_APS, MOST_LINKS = 10_000, 256, 20_000_000
MOST_SUBBANDS, MOST_ANTENNAS = 4096, 256
LEAST_BACKOFF, MOST_BACKOFF = 0.01, 1.25
LIGHT_MPS = 299_792_458.0
RECORDING_OPTIONS = (
    "recording_key", "recording_axes", "recording_unit", "recording_runs", "recording_aps",
    "recording_step_ms", "recording_gains",
)  # fmt: skip
SURVEY_OPTIONS = (
    "links_unit", "links_columns", "links_device_column", "links_ap_column", "links_no_link",
    "links_also_no_link", "links_encoding", "links_sheet", "links_subcarrier_hz",
    "links_strongest_aps",
)  # fmt: skip
