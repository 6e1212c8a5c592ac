"""The words by which a header says what its column is."""

from collections.abc import Set

from icn_env.survey.units import LOSS_WORDS, POWER_WORDS, UNIT_WORDS, words


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DEVICE = _set(
    "device devices dev deviceid ue client actuator machine tag sta terminal equipment robot "
    "ed gerät geraet appareil dispositivo"
)
PLACE = _set("position pos point location loc rp spot place messpunkt")
AP = _set("ap aps apid wap bssid bs gnb enb base access anchor gateway gw router zugangspunkt")
AP |= {"pci", "cellid"}
EITHER = _set(
    "sensor node receiver rx transmitter tx beacon station mac ssid essid antenna cell "
    "src dst source destination dest sender"
)
NETWORK = _set("ssid essid network")
NAME = _set("id name label identifier addr address uuid")
COUNTER = _set("index idx unnamed row no nr num number")
COORDINATES = {
    "x": "x", "y": "y", "z": "z", "lon": "x", "longitude": "x", "lat": "y", "latitude": "y",
    "lng": "x", "px": "x", "py": "y", "easting": "x", "northing": "y", "floor": "floor",
    "building": "building", "buildingid": "building",
}  # fmt: skip
_PLACING = ("pos", "position", "coord", "coordinate", "loc")
for _letter, _name in zip("xyzen", "xyzxy", strict=True):
    COORDINATES |= {each: _name for word in _PLACING for each in (_letter + word, word + _letter)}
DEGREES = _set("lat latitude lon lng long longitude")
REGION = _set("room zone area spaceid floor building")
DISTANCE = _set("distance dist")
CLOCK = _set("time timestamp datetime seq sequence packet")
# Instruments whose x, y and z are no position.
MOTION = _set("acc accel acceleration accelerometer gravity gyro gyroscope")
MOTION |= _set("mag magnetic magnetometer")
# Beside a unit, these mean that the column is not a link's mean level.
NOT_A_LEVEL = _set(
    "noise std stdev stddev sd sigma var variance deviation min max minimum maximum best worst "
    "strongest weakest serving nearest total sum count samples readings eirp transmit txpower "
    "ptx sensitivity threshold margin interference error uncertainty rtt tof toa delta diff rsrq "
    "iqr quartile skew skewness kurt kurtosis stderr"
)
OTHER = NOT_A_LEVEL | COUNTER | MOTION | CLOCK | _set(
    "note notes comment comments remark remarks description date sf bw bitrate prf mcs lqi cqi "
    "distance dist range height altitude freq frequency channel band mhz ghz ms ns mm cm latency "
    "delay los nlos temperature temp humidity battery quality room zone area type status sample "
    "reading run trial repeat n payload bytes spaceid userid phoneid relativeposition operator"
)  # fmt: skip
# These name who measured, or with what, and never what was measured.
EQUIPMENT = _set(
    "phone smartphone user surveyor session campaign scan model vendor manufacturer firmware "
    "version os security encryption capabilities"
)
# Two columns that differ only in these hold the same link twice.
DIRECTION = _set("uplink downlink ul dl forward reverse fwd rev upstream downstream")
RADIO = _set("prx drx primary diversity main aux lte nr ss ssb csi wifi ble")
MEAN = _set("mean avg average median")
STATISTIC = MEAN | _set("mode peak raw filtered filt smoothed smooth corrected calibrated ema ewma")
STATISTIC |= _set("kalman percentile pct predicted estimated measured instant latest")
# These too, unless something else in the header may be an AP's name.
LOOSE_DIRECTION = _set("up down in out tx rx local remote sent received")
LOOSE_DIRECTION |= _set("first last start end prev low high")
_FILLER = MEAN | _set("rx received recv path link in of from value measured")


def names_a_label(header: str) -> bool:
    found = set(words(header))
    return bool(found) and found <= DEVICE | PLACE | AP | EITHER | NAME | COUNTER


def has(header: str, vocabulary: Set[str]) -> bool:
    return not vocabulary.isdisjoint(words(header))


def axis(header: str) -> str | None:
    found = [] if has(header, MOTION) else words(header)
    return "x" if found == ["long"] else next(filter(None, map(COORDINATES.get, found)), None)


def is_not_a_level(header: str) -> bool:
    found = words(header)
    numbered = any(word.isdigit() for word in found)
    sent = "tx" in found and not numbered and not set(found) & (LOSS_WORDS | {"snr", "rss", "rssi"})
    is_quartile = own_words(header) in (["q", "1"], ["q", "3"]) and found[0] != "q"
    return sent or is_quartile or bool(NOT_A_LEVEL.intersection(found))


def own_words(header: str) -> list[str]:
    """What is left of a header without its quantity and unit: the AP's name, if it has one."""
    return [w for w in words(header) if w not in _FILLER | UNIT_WORDS | POWER_WORDS | LOSS_WORDS]
