"""The names of zones and months."""

import re

_BY_OFFSET = {
    "-10": "HST",
    "-9": "AKST",
    "-8": "PST AKDT",
    "-7": "MST PDT",
    "-6": "CST MDT",  # Also China's and Cuba's, but RFC 2822 gives the name to North America.
    "-5": "EST CDT COT PET",
    "-4": "EDT",
    "-3:30": "NST",
    "-3": "ADT ART BRT",
    "-2:30": "NDT",
    "+0": "UT WET",
    "+1": "CET MET MEZ BST WEST WAT",
    "+2": "CEST MEST MESZ EET SAST CAT",
    "+3": "EEST MSK EAT TRT IDT",
    "+3:30": "IRST",
    "+5": "PKT",
    "+5:45": "NPT",
    "+7": "ICT WIB",
    "+8": "HKT SGT MYT PHT AWST WITA",
    "+9": "JST KST WIT",
    "+9:30": "ACST",
    "+10": "AEST",
    "+10:30": "ACDT",
    "+11": "AEDT",
    "+12": "NZST",
    "+13": "NZDT",
}
ZONES = {name: offset for offset, names in _BY_OFFSET.items() for name in names.split()}
SEASONAL_ZONES = {
    "ET": "America/New_York",
    "CT": "America/Chicago",
    "MT": "America/Denver",
    "PT": "America/Los_Angeles",
}
AMBIGUOUS_ZONES = {"IST": ["+05:30", "+02:00", "+01:00"], "AST": ["-04:00", "+03:00"]}

_MONTHS = {
    "Jan": "januar jänner janvier janv enero ene gennaio gen janeiro januari января янв",
    "Feb": "februar février févr fév febrero febbraio fevereiro fev februari февраля фев",
    "Mar": "märz mär mrz mars marzo março maart mrt марта мар",
    "Apr": "avril avr abril abr aprile апреля апр",
    "May": "mai mayo maggio mag maio mei maj мая май",
    "Jun": "juni juin junio giugno giu junho июня июн",
    "Jul": "juli juillet juil julio luglio lug julho июля июл",
    "Aug": "août aoû agosto ago augustus augusti августа авг",
    "Sep": "septembre septiembre settembre set setembro сентября сен",
    "Oct": "oktober okt octobre octubre ottobre ott outubro out октября окт",
    "Nov": "novembre noviembre novembro ноября ноя",
    "Dec": "dezember dez décembre déc diciembre dic dicembre dezembro декабря дек",
}
_WORDS = {word: month for month, words in _MONTHS.items() for word in words.split()}
_WORDS |= dict.fromkeys(("de", "um", "uhr", "à", "às", "alle", "om", "г", "в"), "")
_WORD = re.compile(r"([^\W\d]+)\.?")
_WEEKDAY = re.compile(r"^[^\W\d][^\d\s,]*,? +(?=\d\d?\.? +(?:de +)?[^\W\d]{3})")
"""Whatever stands before a day and its month. `mar` is Tuesday there, in three languages."""
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")


def in_english(date: str) -> str:
    """A date in German, Dutch, Swedish, Russian, a Romance or an East Asian language, for dateutil."""
    date = _EAST_ASIAN.sub(r"\1-\2-\3 ", _WEEKDAY.sub("", date))
    date = _WORD.sub(lambda word: _WORDS.get(word[1].lower(), word[0]), date)
    return re.sub(r"^(\d\d?)\. ", r"\1 ", date)
