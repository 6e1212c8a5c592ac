"""A leaderboard's rows as tables."""

from collections.abc import Sequence
from pathlib import Path

from icn_env.base import Record
from icn_experiments.reporting import tables
from icn_experiments.reporting.stops import stop_cells


def display_rows(rows: Sequence[Record]) -> list[Record]:
    def closed(row: Record) -> str:
        values = row["closed"], row["closed_low"], row["closed_high"]
        if None in values:
            return ""
        return f"{values[0]:.0%}" + (
            f" [{values[1]:.0%}, {values[2]:.0%}]" if values[1] != values[2] else ""
        )

    def seeds(values: list[float] | None) -> str:
        return (
            f"{tables.probability(min(values))} to {tables.probability(max(values))}"
            if values
            else ""
        )

    return [
        {
            "policy": row["policy"] + (" †" if row["few_samples"] else ""),
            "outage [95%]": tables.estimate(row["outage"], row["ci_low"], row["ci_high"]),
            **(
                {"occupancy [95%]": tables.occupancy(row), "limit": row["verdict"]}
                if row.get("verdict")
                else {}
            ),
            **(stop_cells(row) if "mtbf_s" in row else {}),
            "under −25 dB of ageing": tables.estimate(
                row["aged_outage"], row["aged_ci_low"], row["aged_ci_high"]
            ),
            "distance closed [95%]": closed(row),
            "range over seeds": seeds(row["outage_by_seed"]),
            "µs per decision": f"{row['decision_us']:.0f}" if row["decision_us"] else "",
        }
        for row in rows
    ]


def board_files(folder: Path, board: str) -> tuple[Path, Path]:
    return folder / f"{board}.csv", folder / f"{board}.md"


def write_board(folder: Path, board: str, rows: Sequence[Record]) -> None:
    data, table = board_files(folder, board)
    tables.write_csv(data, rows)
    tables.write_markdown(table, display_rows(rows))
