"""The words by which columns and cells are recognised. Every reader, and the monitor, takes them from here.

Patterns match a whole key: a header's words in lower case, joined by underscores and without its unit. A
key is tried without its accents too.
"""

import re

from wearline.files._words import folded, without_accents

_ID = r"(_?(id|no|nr|num|number|nummer|name|code|tag|名称|编号))?"
_WHEN = (
    r"(time|date|datetime|date_(and_)?time|timestamp|time_stamp|ts|dt|at|on|since|zeit|uhrzeit|datum|tijd|heure|hora"
    r"|fecha|data|ora|时间|日期)(_?(utc|local))?"
)
_STOP = (
    r"(down_?time|down|dt|stop|stoppage|outage|failure|fault|malfunction|malfunct|malfn|breakdown|event|alarm"
    r"|störungs?|stör|ausfall|stillstands?|停机|故障)"
)
_WORK = r"(repair|actual|act|work|job|reparatur|维修)"
_BEGIN = (
    r"(start|started|begin|began|beginn|anfang|from|von|debut|inicio|inizio|poczatek|zacatek|начало|开始|開始|시작)"
)
_FINISH = (
    r"(end|ended|finish|finished|ende|eind|to|until|bis|fin|fine|fim|koniec|konec|конец|completed|completion|cleared"
    r"|restored|resolved|结束|恢复|終了|종료)"
)
_MACHINE = r"(machine|maschinen?|maquina|macchina|maszyna|stroj|makine|m_c|станок|设备|机器|設備|설비)"
_WEAR = r"(wear|verschleiss|usure|desgaste|磨损量?)"
_DURATION = r"(duration|dauer|duree|duracion|durata|duracao|czas_trwania|length|dur|时长|持续时间)"


def _bound(word: str) -> str:
    """The names of a stop's start or end."""
    return rf"({_STOP}_?)?{word}(_?{_WHEN}|_utc|_local|_t)?"


def _bound_reversed(word: str) -> str:
    return rf"{_WHEN}_((de|di)_)?{word}|{word}_(of_)?{_STOP}(_{_WHEN})?"


# For each role, the better names come first.
ROLES: dict[str, tuple[str, ...]] = {
    "time": (
        "time",
        r"time_?stamp|date_?time|t_stamp|ts|time_string|zeitstempel|zeitpunkt|horodatage|时间戳",
        rf"(source|event|sample|reading|local|utc|log|record|epoch|unix)_?{_WHEN}|{_WHEN}_(utc|local)|epoch|utc",
        r"t|zeit|uhrzeit|时间|heure|hora|temps|tiempo|godzina",
        r"date|datum|day|fecha|日期",
        r"hours?|minutes?|seconds?|days|weeks?|cycles?|age|stunden|循环次数",
        r"(elapsed|operating|running|run|test)_?(time|hours|cycles)?|(hours|cycles?|time)_\w+|(seconds"
        r"|minutes)_(since|from|elapsed)\w*"
        r"|(service|engine|machine|spindle)_hours|hour_meter|betriebsstunden|laufzeit",
        rf"\w+_{_WHEN}",
    ),
    "date": (r"date|datum|day|tag|fecha|data|日期|(shift|production|work|log|event)_?(date|day)",),
    "year": (r"year|yr|yyyy|jahr|年",),
    "month": (r"month|mon|mo|monat|月",),
    "day": (r"day|dd|dy|tag|日",),
    "hour": (r"hour|hh|hr|stunde|时",),
    "minute": (r"minute|minuten?|分",),
    "second": (r"second|sekunde|秒",),
    "machine": (
        rf"{_MACHINE}{_ID}",
        rf"(asset|equipment|equip|equipement|equipo|equipamento|anlage|betriebsmittel){_ID}|equnr",
        rf"(resource|work_?(cent(er|re)|ctr|cell)|functional_loc(ation)?|arbeitsplatz){_ID}",
        rf"(device|(work_?)?station|robot|cell|tool){_ID}",
        rf"unit{_ID}",
        rf"(line|linie){_ID}",
        "name",
    ),
    "line": (rf"(line|linie|ligne|linea|plant|site){_ID}",),
    "tag": (
        r"tag(_?(name|path|id))?|var_?name|path|point(_?name)?|pi_point|node_?id|item_?id|messstelle|测点",
        r"signal(_?name)?|field|sensor(_?(id|name))?|variable|metric|series|parameter|channel|attribute",
        "measurement",
    ),
    "measurement": ("measurement",),
    "unit": (
        rf"unit{_ID}",
        rf"({_MACHINE}|asset|equipment){_ID}",
        rf"(path|case|specimen|sample|serial|s_n|bearing|tool|battery|cell|engine|device|probe|item|pump|motor|blade"
        rf"|roll|werkzeug|outil|刀具){_ID}",
        r"name|tag(_?name)?|id",
    ),
    "value": (
        r"values?|wert|messwert|valeur|valor|值|数值",
        r"(var|float|num|numeric|double|real|raw)_?value|value_y|v",
        rf"level|reading|signal|measurement|{_WEAR}",
        rf"\w+_{_WEAR}",
    ),
    "level": (r"(\w+_)?(level|depth|length|size|width|wear|crack|value|growth)",),
    "value_unit": (r"units?|uom|eng(ineering)?_?units?|unit_of_measure|einheit|单位",),
    "quality": (
        r"opc_?quality|data_?integrity|quality_code",
        r"quality|qualit[ae]t?|qualitaet|calidad|güte|qual|q|status_?code|validity|(is_?)?(good|valid)|质量"
        r"|(data|tag|value|signal|sensor)_?quality|quality_(flag|status|text)|(\w+_)?qstatus",
        r"(is_?)?(questionable|bad|invalid)",
        r"(\w+_)?(status|state|flag)",
    ),
    "event": (r"events?|event_(type|name)|ereignis|action|事件",),
    "buffer_level": ("buffer_level",),
    "start": (
        rf"{_bound(_BEGIN)}|ausvn|auztv",
        _bound_reversed(_BEGIN),
        rf"(down|failed|stopped|occurred|failure|fault|breakdown|故障)(_?{_WHEN})?|{_WHEN}_(down|failed|stopped"
        r"|of_failure)",
        rf"{_WORK}_?{_BEGIN}(_?{_WHEN})?|{_BEGIN}_(of_)?{_WORK}",
        rf"(reported|opened|raised)(_?{_WHEN})?|{_WHEN}_(reported|opened|raised)",
    ),
    "end": (
        rf"{_bound(_FINISH)}|ausbs|auztb",
        _bound_reversed(_FINISH),
        rf"{_WORK}_?{_FINISH}(_?{_WHEN})?|{_FINISH}_(of_)?{_WORK}",
        rf"((back_)?up|up_again|back_in_service|repaired|restart|restarted|resumed|fixed|stop)(_?{_WHEN})?"
        rf"|{_WHEN}_(up|repaired|fixed|restarted|resumed)",
        rf"closed(_?{_WHEN})?|{_WHEN}_closed",
    ),
    "duration": (
        rf"(total_)?(({_STOP}|{_WORK})_?)?{_DURATION}|(unplanned|unscheduled)_down_?time",
        r"(total_)?(down_?time(_time)?|(repair|stop|lost|outage)_time|time_(lost|to_repair))|ttr|ausfallzeit"
        r"|stillstand(szeit)?",
        r"(minutes|mins|hours|hrs|seconds)(_(down|lost))?",
    ),
    "state": (
        r"(machine_|run_|equipment_)?(state|zustand|mode)|状态|(is_?)?running",
        r"(machine_)?status(_code)?",
        r"events?",
    ),
    "reason": (
        rf"({_STOP}_?|root_)?(reason|cause|grund|ursache|motif|motivo|causa|causale|przyczyna|原因)"
        r"(_(code|text|name|group|category|desc|description|(level_)?\d))?",
        rf"({_STOP}_?|(work|order|work_order|wo|job|loss|maintenance|maint|notif|notification)_?)?"
        r"(category|type|class|kind|kategorie|art|typ|tipo|类型)|planned_(or_)?unplanned",
        rf"(failure|fault|problem|issue|error|alarm|fehler)(_(code|mode|text))?|component|{_STOP}_code|code",
    ),
    "planned": (r"(is_?)?(planned|scheduled|geplant)",),
    "failed": (r"(is_?)?(alarm|fault|faulted|failure|failed|breakdown|unplanned|down)(_(flag|indicator))?",),
    "outcome": (r"status|event|result|ergebnis|outcome|(is_?)?(failed|bad|defect(ive)?|rejected)",),
}

# Columns that no one expects to be used.
REMARK = re.compile(r"(remark|note|comment|description|bemerkung|kommentar)(s|en|e)?|备注")
HOUSEKEEPING = re.compile(
    r"|index|row|id|no|nr|record|unnamed_\d+|result|table|\w+_id|ticket|batch|lot|wo|work_order|v_value|quality_detail"
)
LIMIT = re.compile(r"(\w+_)?(limit|threshold|tolerance|target|setpoint|grenzwert)")
# In a log: columns of words that are no machines, of dates that bound no stop, and of times that are not its length.
NO_MACHINE = re.compile(
    r"techn|operator|fitter|mechanic|engineer|user|person|_by|assign|owner|crew|team|shift|product|supplier|action"
    r"|priority|severity|department|descr|bearbeiter|monteur|schicht|melder|员|人|班"
)
PAPERWORK = re.compile(r"creat|modif|updat|chang|enter|export|print|due|target|sched|plan|next|last|install|approv")
NO_REPAIR_TIME = re.compile(
    r"labou?r|man_?h|work|up_?time|run|operat|shift|plan|sched|estim|cycle|between|since|tbf|respon|wait|age|meter"
)

TOTAL = re.compile(
    r"((grand|sub|line)_?)?(total[se]?|totaal|sum|summe|zwischensumme|gesamt|gesamtsumme|gesamtergebnis|somme|suma"
    r"|razem"
    r"|celkem|итого|overall|σ|∑|average|avg|mean|mittelwert)(_.*|:)?|合计|总计|小计|平均|合計"
)
STATISTIC = re.compile(r"(min|max|minimum|maximum|count|median|range|st(an)?d(ard)?\.?_?dev(iation)?):?")
STILL_OPEN = re.compile(r"(still_)?(open|down)|ongoing|active|pending|in_progress|tb[acd]|offen|läuft|en_cours|未结束")

# What historians and spreadsheets write in place of a value that they could not get.
_NO_READING = re.compile(
    r"#[a-z/0_]+[!?]?|#+|err:?_?\d*|\[_?\d+\].*|undefined|nil|inf_?shut|intf_shut|shutdown|configure|pt_created"
    r"|(.*_)?(bad|fail|failed|failure|timeout|error|invalid|uncertain|doubtful|questionable|stale|offline)(_.*)?"
    r"|bad[a-z]+|no_(data|result|sample|value|signal|good_data.*)|not_(connect.*|available|found)|.*not_found"
    r"|(scan|arc)_off.*|out_of_(serv|range).*|(over|under)_?(range|flow)|unit_down|access_denied"
    r"|no_(events?|readings?)|snapfix|calc_off|inp_outrange|missing|n\.a|\(null\)|\\n|[?*_]+|_?1\.#[a-z]+\d*"
)

RUNNING_STATES = re.compile(
    r"up|run|running|working|producing|production|produktion|on|ok|idle|starved|blocked|repaired|execute|active|auto"
    r"|automatic|operating|standby|waiting|betrieb|läuft|运行"
)
FAILURE_STATES = re.compile(r"down|failed|failure|fault|faulted|breakdown|broken|error|repair|alarm|störung|故障")
# These two are matched without accents.
_PLANNED = re.compile(
    r"(?<![a-z])(planned|scheduled|prevent(at)?iv[aeo]|(?<!\d_)(?<!\d)pm(?!_shift)|ppm|change_?over|set_?up|breaks?"
    r"|lunch|cleaning|cip"
    r"|meeting|training|holiday|weekend|overhaul|(inspection|calibration)$|(product|format|size|shift)_change"
    r"|no_(orders?|demand|shift)|off_shift|geplant\w*|wartung|(um)?rust(en|ung)|pause|reinigung|planifi[ec]\w*"
    r"|programm?a[dt][ao]|planow[ay]\w*|nettoyage|limpieza)(?![a-z])|^计划|保养"
)
_UNPLANNED = re.compile(
    r"(un|non?|not)_?(plan|scheduled|program)|ungeplant|corrective|emergency|break_?down|_break|^非计划"
    r"|(?<![a-z])(fail(ed|ure)|fault|error|broken|jam(med)?|storung|defekt)(?![a-z])"
)
_RENEWAL = re.compile(
    r"replac|overhaul|rebuil[dt]|renew|refurbish|recondition|change_?out|exchange|swap|austausch|uberhol|erneuer"
    r"|remplac|sustitu|reemplaz|更换|大修|(tool|blade|bearing|belt|die|part|insert|seal)s?_change"
)
_CALLED_PLANNED = re.compile(r"(planned|scheduled|prevent(at)?ive|geplant\w*)(_.*)?|pm|not_scheduled")
_CALLED_UNPLANNED = re.compile(r"(un(planned|scheduled)|ungeplant\w*|corrective|emergency|breakdown)(_.*)?")
WORKFLOW_STATES = re.compile(r"open|closed|close|complete|completed|comp|done|approved|new|in_progress|teco|erledigt")
CANCELLED = re.compile(r"cancell?ed|can|void|deleted|duplicate|storniert")


def stands_for_no_reading(text: str) -> bool:
    return bool(_NO_READING.fullmatch(folded(text)))


def is_planned(reason: str) -> bool:
    """A belt break is no lunch break, so "break" counts only first, or after a word for a time of day."""
    words = re.sub(r"(lunch|tea|coffee|meal|shift|operator|scheduled|planned)_break", "break", folded(reason))
    words = without_accents(words)
    return is_called_planned(reason) or (bool(_PLANNED.search(words)) and not _UNPLANNED.search(words))


def is_called_planned(text: str) -> bool:
    """In so many words, unlike a cause such as "missed inspection"."""
    return bool(_CALLED_PLANNED.fullmatch(folded(text)))


def is_called_unplanned(text: str) -> bool:
    return bool(_CALLED_UNPLANNED.fullmatch(folded(text)))


def is_renewal(reason: str) -> bool:
    """Unlike cleaning, an inspection, or a change of product."""
    words = without_accents(folded(reason))
    return bool(_RENEWAL.search(words)) and not re.search(r"(?<![a-z])(no|not|without|oil|filter)(?![a-z])", words)
