"""A file is refused where other columns could name its devices or APs, with another result.

Only a role that the user has not stated is questioned.
"""

from collections.abc import Iterator

from icn_env.survey import vocabulary as say
from icn_env.survey.cells import is_text
from icn_env.survey.roles.labels import Labels, wanders
from icn_env.survey.table import Columns, Table


def refuse_doubtful_labels(labels: Labels) -> None:
    for problem in _problems(labels):
        settings = "links_device_column (a column, several, each-row or none)"
        if "device" in labels.given or (labels.is_long and "ap" not in labels.given):
            settings += " and links_ap_column (a column, several or none)"
        raise labels.table.doubt(f"{problem}; say what the rows are with {settings}")


def _problems(labels: Labels) -> Iterator[str]:
    table, device, ap = labels.table, labels.device, labels.ap
    if "device" not in labels.given:
        if ap and labels.is_long and not device:
            yield f"it names APs in {table.listed(ap)} but no devices"
        if not table.having(device, say.DEVICE | say.PLACE):
            yield from _of_unnamed_devices(labels)
    if "ap" not in labels.given and ap:
        rivals = [c for c in labels.named(say.AP) if table.distinct([c]) > 1]
        if rivals := [c for c in rivals if not (table.follows([c], ap) and table.follows(ap, [c]))]:
            yield f"{table.listed(ap + rivals)} may each name the APs"
    if table.repeats(device + ap) and device and (found := _unlike_when_averaged(labels)):
        named = table.listed(device + ap)
        yield f"rows that share {named} would be averaged, but differ in {table.listed(found)}"


def _of_unnamed_devices(labels: Labels) -> Iterator[str]:
    """Where no header says that it names devices."""
    table, device, ap = labels.table, labels.device, labels.ap
    named, others = table.listed(device), _other_names(labels)
    is_count = len(device) == 1 and table.is_numeric(device[0]) and not table.repeats(device)
    if (is_count or not device) and not ap and len(table.rows) > 1:
        recurring = [c for c in table.splitting([], others) if table.repeats([c])]
        if found := recurring or table.having(labels.unused(), say.CLOCK):
            counter = f"{named} may count packets, and " if device else ""
            yield f"{counter}given {table.listed(found)}, several rows may be of one device"
    if table.distinct(device) > 1 and len(labels.xy) == 2 and not wanders(table, [], labels.places):
        yield f"all rows are at one place, so {named} may count the packets or APs of one device"
    if device and device != labels.places:
        is_plain = labels.is_plain(device[0])
        is_either = table.having(device, say.EITHER) or not is_plain
        if is_either and others and labels.is_long and not ap and "ap" not in labels.given:
            yield f"if {table.listed(device + others)} are devices and APs, which is which is open"
        if table.repeats(device + ap) and not is_plain:
            yield f"rows that share {named} would be averaged, but may be several places"


def _recurs(table: Table, columns: Columns) -> bool:
    return 2 * table.distinct(columns) <= len(table.rows)


def _other_names(labels: Labels) -> Columns:
    """Columns without a known meaning that hold text, or whole numbers that recur."""
    table, found = labels.table, set(labels.named(say.EITHER))
    for column in labels.unexplained():
        cells = table.column(column)
        if any(map(is_text, cells)) or (all(map(str.isdigit, cells)) and _recurs(table, [column])):
            found.add(column)
    return sorted(found)


def _unlike_when_averaged(labels: Labels) -> Columns:
    """The columns by which rows of one link may really be several devices or APs."""
    table, device, ap = labels.table, labels.device, labels.ap
    names, labelling, placing = _other_names(labels), Columns(), Columns()
    if "device" not in labels.given:
        # A number of unknown meaning that holds for a while and then changes may be a position.
        steps = [c for c in labels.unexplained() if c not in names and _recurs(table, [*device, c])]
        regions = table.having(labels.unused(say.AP) + labels.places, say.REGION)
        labelling += steps + regions + labels.named(say.DEVICE) + labels.named(say.PLACE)
        labelling += names if table.distinct(device) == 1 else []
        placing += [c for c in labels.placed if c not in labels.ap_places]
        placing += table.having(labels.unused(), say.DISTANCE) * (table.distinct(device) == 1)
    # Beside a plain column of APs, one of addresses only lists each AP's radios.
    has_aps = ap and (labels.is_plain(ap[0]) or table.distinct(ap) > 1)
    if "ap" not in labels.given and labels.is_long and not has_aps:
        labelling += sorted({*names} - {*table.having(names, say.DEVICE | say.PLACE)})
        labelling += table.having(labels.unused(say.OTHER | say.EQUIPMENT), say.AP)
        placing += labels.placed
    moving = [column for column in placing if wanders(table, device + ap, [column])]
    return sorted({*moving, *table.splitting(device + ap, labelling)})
