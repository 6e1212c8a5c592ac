import json
from pathlib import Path

from scipy import stats


def test_the_largest_payload_matches_the_closed_form(icn):
    command = "plan --snr-db 10 --policies fixed-rate --target 1e-4 --json --plot plan.png"
    [answer] = json.loads(icn(command).out)

    def outage(payload_bytes):
        return 1 - stats.gamma.sf((2 ** (payload_bytes / 50) - 1) / 10, 5) ** 50

    assert outage(answer["value"]) < 1e-4 < 1.02 * outage(answer["value"] + 1)
    assert answer["result"]["ci_high"] <= 1e-4 and Path("plan.png").exists()


def test_the_fewest_aps_are_named_with_the_device_at_risk(icn):
    Path("hall.csv").write_text(
        "device,a snr dB,b snr dB,c snr dB\n$x^$,10,-40,9\npress,40,40,40\n"
    )
    command = "plan --links hall.csv --find aps --policies fixed-rate --target 1e-4"
    [answer] = json.loads(icn(command, "--json").out)
    assert (answer["value"], answer["chosen_aps"]) == (2, ["a", "c"])
    assert answer["devices"][0]["device"] == "$x^$" and answer["devices"][0]["share"] > 0.99
    assert "$x^$ 100%" in icn(command, "--plot", "plan.png").out


def test_a_target_out_of_reach_is_said_to_be(icn):
    printed = icn("plan --snr-db -20 --aps 1 --policies mvr --target 1e-9 --plot plan.png")
    assert "none (nearest" in printed.out


def test_a_plan_says_what_ageing_and_a_noise_figure_would_do(icn):
    Path("hall.csv").write_text("a_dbm,b_dbm\n-60,-65\n-85,-88\n")
    command = "plan --links hall.csv --cycle-ms 0.05 --target 1e-3 --episodes 300 --policies"
    printed = icn(command, "equal-margin", "--json")
    assert json.loads(printed.out)[0]["aged"]["ci_low"] > 1e-3
    assert "misses the target under -25 dB" in printed.err and "noise figure of 0 dB" in printed.err
    printed = icn(
        command + " robust-margin --ageing-db -25 --noise-figure-db 9 --subbands 3 --json"
    )
    assert json.loads(printed.out)[0]["aged"] is None and "assumed" not in printed.err
