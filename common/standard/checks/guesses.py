"""What a sender evidently meant by a value that the schema forbids.

A guess is sent or given as advice, so it must mean what the value meant. In doubt there is none.
"""

import re
from datetime import UTC, datetime, time

from common.standard.model.schema import SimpleType
from common.standard.model.times import AMSTERDAM

_YES_NO = {"true": "Ja", "yes": "Ja", "j": "Ja", "false": "Nee", "no": "Nee", "n": "Nee"}
_LEGAL_FORM = re.compile(r"^coöperatie | (groep|zorgverzekeraar|ziektekostenverzekeringen)$")
_MONTHS = (
    "jan(uar[iy])? feb(ruar[iy])? maart|maa|mrt|mar(ch)? apr(il)? mei|may jun[ie]? jul[iy]? "
    "aug(ust(us)?)? sep(t(ember)?)? o[ck]t(ober)? nov(ember)? dec(ember)?"
)
_DAY_FIRST = re.compile(r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})(?P<rest>.*)")
_YEAR_FIRST = re.compile(
    r"(?P<year>\d{4})([-/.]?)(?P<month>\d\d|(?<=\D)\d)\2(?P<day>\d\d|(?<=\D)\d)(?P<rest>.*)"
)
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(.*)")
_CLOCK = re.compile(
    r"(?:,?(?: om)?[ Tt]+(\d\d?)[:.u](\d\d)(:\d\d(?:\.\d+)?)? ?(?:uur|([Zz]|[+-]\d\d:?\d\d))?)?"
)
_CURRENCY = re.compile(r"^(€|euro?)\s*|\s*(€|euro?)$", re.IGNORECASE)
_DUTCH_AMOUNT = re.compile(r"-?(\d+|[1-9]\d{0,2}([.\s]\d{3})+)(,\d\d?|,[-=\u2013\u2014]{1,2})?")
_ENGLISH_AMOUNT = re.compile(r"-?(\d+|[1-9]\d{0,2}([,\s]\d{3})+)\.\d\d?")
# One point may be a decimal point, so it takes two to show that digits are grouped.
_GROUPED_DIGITS = re.compile(r"\d+(([\s-]\d{2,})+|(\.\d{2,}){2,})")
_SPREADSHEET_NUMBER = re.compile(r"\d+[.,]0")


def guesses(type_name: str, rules: SimpleType, value: str) -> list[str]:
    """Returns the value in the standard's form: twice for a date that has two readings.

    The caller keeps those that are valid.
    """
    if len(value) > 200:
        return []
    value = " ".join(value.split())  # no-break spaces too
    if type_name in ("Date", "DateTime"):
        slashed = _SLASHED.fullmatch(value)
        readings = [value, slashed.expand(r"\2/\1/\3")] if slashed else [value]
        found = [_date(each, with_time=type_name == "DateTime") for each in readings]
    elif type_name == "Decimal":
        found = [_amount(_CURRENCY.sub("", value, count=1))]
    elif type_name.startswith("Digits") and _GROUPED_DIGITS.fullmatch(value):
        found = [re.sub(r"\D", "", value)]
    elif type_name.startswith(("Digits", "UpTo")) and _SPREADSHEET_NUMBER.fullmatch(value):
        found = [value[:-2]]
    elif type_name == "JaNee" and value.lower() in _YES_NO:
        found = [_YES_NO[value.lower()]]
    else:
        found = [_code(rules, value.lower())]
    return [each for each in dict.fromkeys(found) if each]


def days_meant(text: str) -> list[str]:
    """Returns the day that this stands for, if it is a date, or both of an ambiguous one."""
    return guesses("Date", SimpleType({}, None, None), text)


def _code(rules: SimpleType, folded: str) -> str | None:
    """Returns the one code that has this number or label, or else this short form of its label."""
    exact, short = [], []
    for code, label in rules.codes.items():
        name = label.lower()
        forms = (code.lower(), name, f"{code} {name}", f"{code} - {name}", f"{code} ({name})")
        if folded in forms or folded.lstrip("0") == code.lstrip("0") != "":
            exact.append(code)
        if folded in (*name.split(" - "), name.split(" (")[0], _LEGAL_FORM.sub("", name)):
            short.append(code)
    fitting = exact or short
    return fitting[0] if len(fitting) == 1 else None


def _amount(value: str) -> str | None:
    if _ENGLISH_AMOUNT.fullmatch(value):
        return re.sub(r"[,\s]", "", value)
    if _DUTCH_AMOUNT.fullmatch(value):
        return re.sub(r"[.\s]|,\D+", "", value).replace(",", ".")
    return None


def _date(value: str, with_time: bool) -> str | None:
    for number, month in enumerate(_MONTHS.split(), 1):
        value = re.sub(rf" (?:{month})\.? ", f"-{number}-", value, flags=re.IGNORECASE)
    date = _DAY_FIRST.fullmatch(value) or _YEAR_FIRST.fullmatch(value)
    clock = _CLOCK.fullmatch(date["rest"]) if date else None
    if date is None or clock is None:
        return None
    day = f"{date['year']}-{date['month']:0>2}-{date['day']:0>2}"
    hour, minute, second, zone = clock.groups("")
    zone = re.sub(r"(\d\d)(\d\d)", r"\1:\2", zone.upper())
    moment = f"{day}T{hour:0>2}:{minute:0>2}{second or ':00'}{zone}"
    if with_time:
        return moment
    return _day_of(moment) if hour else day


def _day_of(text: str) -> str | None:
    """Returns the day that a moment stands for. Exports write Dutch midnight as 22:00 or 23:00 UTC.

    Any other time that falls on two days, as written and in the Netherlands, stands for neither.
    """
    try:
        written = datetime.fromisoformat(text)
        local = written.replace(tzinfo=written.tzinfo or UTC).astimezone(AMSTERDAM)
    except (ValueError, OverflowError):
        return None
    is_midnight = written.tzinfo is not None and local.time() == time()
    return local.date().isoformat() if is_midnight or local.date() == written.date() else None
