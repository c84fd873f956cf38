"""What headings call things, in the languages in which records are commonly kept."""

import re


def _spellings(table: dict[str, str]) -> dict[str, str]:
    return {word: unit for unit, words in table.items() for word in [unit, *words.split()]}


LENGTHS = _spellings(
    {
        "mm": "millimeter millimeters millimetre millimetres мм 毫米 밀리미터",
        "cm": "centimeter centimeters centimetre centimetres см 厘米 센티미터",
        "dm": "",
        "um": "μm micron microns",
        "m": "meter meters metre metres maod mod mnap masl м 米 미터",
        "ft": "foot feet",
        "inch": "in inches",
    }
)
TIMES = _spellings(
    {
        "s": "sec secs second seconds sekunden 초 秒",
        "minute": "min mins minutes minuten 분 分",
        "hour": "h hr hrs hours stunden heures horas uur 시간 小时",
        "day": "d days tag tage tagen j jour jours día días dia dias dag dagen giorni сут сутки дни 일 일수 "
        "경과일 경과일수 日 日数 天 天数",
        "week": "w wk wks weeks woche wochen semaine semaines semanas weken 주 주차 週 周",
        "month": "mo mon mth mths months monat monate mois meses maanden мес 월 개월 경과월 月",
        "year": "a y yr yrs years jahr jahre ans années años jaar лет 년 年",
    }
)
_MONTH_NAMES = (
    "january januar januari janvier enero janeiro gennaio jän",
    "february februar februari février febrero fevereiro febbraio",
    "march märz mrz maart mrt mars marzo março",
    "april avril abril aprile",
    "may mai mei mayo maio maggio",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august augustus août agosto",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"  # juin or juillet
}
WEEKDAYS = {
    f"{stem}day"[:length]
    for stem in ("mon", "tues", "wednes", "thurs", "fri", "satur", "sun")
    for length in (3, 4, None)
}

# The first that matches a heading gives its role, so "settlement rate" is not a settlement.
ROLES = {
    "other": r"\brate|veloc|speed|increm|\bdaily|\bdiff|interval|since (last|prev)|horizon|lateral|predict|"
    r"forecast|residual|remaining|m ?/ ?(d|day|week|month|yr|year|일|월)\b|\bkpa\b|%|δ ?[ts]\b|\bt ?/ ?s|"
    r"sqrt|√|\blog\b|"
    r"속도|증분|금회|일침하|간격|수평|예측|잔류|速率|本次",
    "settlement": r"settl(?!\w* \w+ (level|elev))|subsid|\bsett?\b|displace|setzung|tassement|zetting|"
    r"zakking|asiento|asentam|recalque|cedimento|osiadan|осадк|"
    r"침하(?!판)|변위|沈下|沉降|^s\b(?! ?[-.]? ?(\d|no))",
    "date": r"\bdate|^\w*datum|fecha|^data$|timestamp|дата|"
    r"일자|날짜|일시|측정일|계측일|관측일|日付|日期|年月日|測定日",
    "time": r"\btime|time\b|elapsed|\b(day|week|month|year|hour|minute|tag|jour|d[ií]a|dagen)[se]?\b|"
    r"^t\b|zeit|temps|tiempo|tijd|время|сутки|경과|일수|시간|기간|時間|时间|経過|日数|天数",
    "plate": r"^(settlement )?(plate|point|gauge|gage|station|marker|instrument|sensor|rod|monument|pegel|"
    r"punkt|zakbaak|location|id|측점|계측기|침하판|지점|测点|測点)"
    r" ?(id|name|no\.?|nr\.?|number|명|번호)?$",
    "aside": r"fill|load|surcharge|bank (height|level)|water|pore|pressure|temp|\brain|easting|northing|"
    r"thick|chainage|remark|comment|note|^(no|nr|#|index|row|x|y)\.?$|"
    r"성토|하중|수위|수압|번호|연번|순번|비고|盛土|填土",
    "level": r"level|elev|height|\b(el|rl|z|nap|m?aod)\b|höhe|niveau|altitude|hoogte|\bcota|quota|отметк|"
    r"표고|레벨|지반고|标高|標高|高程",
}
CUMULATIVE = re.compile(r"cum|total|누적|누계|累")
STATES_UNIT = re.compile(rf"\bunit|einheit|단위|単位|单位|\b(values|readings) in|{ROLES['settlement']}")
