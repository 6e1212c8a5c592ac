"""What the guessed roles imply. A check raises the doubt that refuses a file, and yields others."""

from collections.abc import Iterator

from icn_env.survey import vocabulary as say
from icn_env.survey.advice import Doubt
from icn_env.survey.cells import says_nothing
from icn_env.survey.roles.labels import Labels, wanders
from icn_env.survey.table import Columns, Table
from icn_env.survey.units import words


def check_labels(labels: Labels) -> Iterator[Doubt]:
    table, levels, device, ap = labels.table, labels.levels, labels.device, labels.ap
    if ap and device and len(levels) > 1:
        are_aps = all(table.having([c], say.AP) or say.own_words(table.header[c]) for c in levels)
        if not are_aps or table.repeats(device) or "ap" in labels.given:
            problem = f"one link per row, but several level columns, {table.listed(levels)}"
            raise Doubt(problem, *({"columns": [table.name(column)]} for column in levels))
        labels.ap = ap = []  # a remark, such as the AP that serves each device
    if ap and len(levels) == 1 and not device and "device" not in labels.given:
        likely = [[c] for c in labels.unexplained() if table.repeats([c]) and not labels.is_flag(c)]
        ideas = (labels.naming(device=each) for each in (*likely[:2], []))
        raise Doubt(f"it names APs in {table.listed(ap)} but no devices", *ideas)
    for role, columns in {"device": device, "ap": ap}.items():
        if columns and role not in labels.given:
            yield from _check_names(labels, role, columns)
    yield from () if "device" in labels.given or ap else _check_unused_names(labels)
    if device and table.repeats(device + ap):  # so rows are averaged
        if "ap" not in labels.given and len(levels) == 1:
            yield from _check_for_more_aps(labels)
            _refuse_two_placed_ends(labels)
        if "device" not in labels.given:
            yield from _check_for_more_devices(labels)


def _check_names(labels: Labels, role: str, columns: Columns) -> Iterator[Doubt]:
    table, named = labels.table, labels.table.listed(columns)
    ideas = [labels.naming(**{role: each}) for each in ([], columns)]
    if len(columns) == 1 and labels.is_flag(columns[0]):
        if not say.names_a_label(words(table.header[columns[0]] or "flag")[0]):  # unlike gw_serial
            raise Doubt(f"{named} holds a flag, and not names", *ideas)
        yield Doubt(f"{named} may be a flag, and not names", *ideas[::-1])
    if unknown := next(filter(says_nothing, table.column(columns[0])), None):
        yield Doubt(f"{named} is {unknown!r} in some rows, which were taken to be alike", *ideas)
    if role == "device" and labels.hear_one_ap(columns) and not table.follows(columns, labels.ap):
        yield Doubt(f"each device in {named} hears one AP, so those may be links", *ideas[::-1])


def _check_unused_names(labels: Labels) -> Iterator[Doubt]:
    """Where no column was found to name APs."""
    table, device, others = labels.table, labels.device, _other_names(labels)
    if not device and (found := [c for c in table.splitting([], others) if table.repeats([c])]):
        ideas = (labels.naming(device=each) for each in ([], found[:1]))
        yield Doubt(f"each row is a device, unless {table.listed(found)} names them", *ideas)
    still = [x for x in (*([c] for c in others), labels.xy) if x and table.distinct(x) == 1]
    if still and len(labels.levels) == 1 and not labels.given and table.having(device, say.EITHER):
        both = labels.naming(device=device, ap=[]), labels.naming(device=still[0], ap=device)
        yield Doubt(f"{table.listed(device)} may be the APs of a single device", *both)


def _recurs(table: Table, columns: Columns) -> bool:
    return 2 * table.distinct(columns) <= len(table.rows)


def _may_be_names(table: Table, column: int) -> bool:
    """Text, or a few whole numbers that recur."""
    whole = all(cell.isdigit() for cell in table.column(column))
    return not table.is_numeric(column) or (whole and _recurs(table, [column]))


def _other_names(labels: Labels) -> Columns:
    found = {column for column in labels.unexplained() if _may_be_names(labels.table, column)}
    return sorted(found.union(labels.named(say.EITHER)))


def _steps(labels: Labels, device: Columns, ap: Columns) -> Columns:
    """Numbers without a known meaning that hold for a while and then change, as positions do."""
    table, found = labels.table, labels.table.splitting(device + ap, labels.unexplained())
    return [c for c in found if _recurs(table, [*device, c]) and not _may_be_names(table, c)]


def _check_for_more_aps(labels: Labels) -> Iterator[Doubt]:
    table, device, ap = labels.table, labels.device, labels.ap
    named = labels.named(say.DEVICE | say.PLACE)
    rest = [] if ap else [column for column in _other_names(labels) if column not in named]
    guessed = "device" not in labels.given and not table.having(device, say.DEVICE | say.PLACE)
    nameless = guessed and not table.header[device[0]]
    if other := (table.splitting(device, rest) or (rest if nameless else []))[:1]:
        problem = f"if {table.listed(device + other)} are devices and APs, say which is which"
        as_read, both = (device, ap), (device, other)
        swapped = [(other + _steps(labels, other, device), device)] if guessed else []
        if not guessed and table.is_numeric(other[0]):
            yield Doubt(problem, *(labels.naming(device=x, ap=y) for x, y in (as_read, both)))
        else:
            ways = [both, *swapped] if table.distinct(other) > 1 else swapped
            ways.sort(key=lambda way: table.distinct(way[1]))  # APs are mostly the fewer
            raise Doubt(problem, *(labels.naming(device=x, ap=y) for x, y in (*ways, as_read)))
    if ap and (table.distinct(ap) > 1 or labels.is_plain(ap[0])):
        return  # then a column of addresses only lists each AP's radios
    unused = labels.unused(say.OTHER | say.NETWORK | say.EQUIPMENT)
    likely = table.having(unused, say.AP | say.EITHER if ap else say.AP)
    if found := table.splitting(device + ap, likely):
        problem = f"{table.listed(found)} may tell APs apart in rows that would be averaged"
        raise Doubt(problem, labels.naming(ap=found), labels.naming(ap=ap))


def _refuse_two_placed_ends(labels: Labels) -> None:
    table, link = labels.table, labels.device + labels.ap
    ends: dict[tuple[str, ...], Columns] = {}
    for column in table.having(sorted({*labels.placed} - {*labels.ap}), say.EITHER | say.DEVICE):
        end = tuple(word for word in words(table.header[column]) if word not in say.COORDINATES)
        ends.setdefault(end, []).append(column)
    if len(ends) == 2 and any(wanders(table, link, each) for each in ends.values()):
        fewer, more = sorted(ends.values(), key=table.distinct)
        if wanders(table, link, fewer) or set(labels.device) & set(fewer):  # or only devices move
            ideas = labels.naming(device=more, ap=fewer), labels.naming(device=fewer, ap=more)
            raise Doubt("it places both ends of a link, but does not say which are APs", *ideas)


def _check_for_more_devices(labels: Labels) -> Iterator[Doubt]:
    """A guessed device may be in several places, such as the phone that made the survey."""
    table, device, link = labels.table, labels.device, labels.device + labels.ap
    measured = [column for column in labels.places if column not in device]
    measured += table.having(labels.unused(), say.DISTANCE) if table.distinct(device) == 1 else []
    regions = table.having(labels.unused(say.AP) + labels.places, say.REGION)
    moving = [column for column in measured if wanders(table, link, [column])]
    if found := moving or table.splitting(link, regions):
        raise labels.several_positions(device, found[:1])
    steps, named = _steps(labels, device, labels.ap), table.having(device, say.DEVICE | say.PLACE)
    if table.distinct(device) == 1 and not named:
        steps += table.splitting(link, _other_names(labels))
    if steps or not (named or labels.is_plain(device[0]) or set(device) & set(labels.xy)):
        problem = f"rows that share {table.listed(device)} were averaged, but may be several places"
        yield Doubt(problem, *(labels.naming(device=x) for x in (steps and device + steps, device)))
