"""The words by which columns and cells are recognised. Every reader, and the monitor, takes them from here.

Patterns match a whole key: a header's words in lower case, joined by underscores and without its unit.
"""

import re

from wearline.files._words import folded

_ID = r"(_?(id|no|nr|num|number|name|code|tag))?"
_WHEN = r"(time|date|datetime|date_time|timestamp|time_stamp|ts|dt|at|on|zeit|datum)"
_STOP = (
    r"(down_?time|down|stop|stoppage|outage|failure|fault|malfunction|malfunct|breakdown|repair|event|alarm|actual"
    r"|störung|stör)"
)
_BEGIN = r"(start|started|begin|began|beginn|anfang|from|von|debut|début|inicio|开始)"
_FINISH = r"(end|ended|finish|finished|ende|to|until|bis|fin|completed|completion|cleared|restored|resolved|结束)"

# For each role, the better names come first.
ROLES: dict[str, tuple[str, ...]] = {
    "time": (
        "time",
        r"time_?stamp|date_?time|t_stamp|ts|time_string|zeitstempel|zeitpunkt|时间戳",
        rf"(source|event|sample|reading|local|utc|log|record|epoch|unix)_?{_WHEN}|{_WHEN}_(utc|local)|epoch|utc",
        r"t|zeit|uhrzeit|时间|heure|hora",
        r"date|datum|day|fecha|日期",
        r"hours?|minutes?|seconds?|days|weeks?|cycles?|age|stunden|循环次数",
        r"(elapsed|operating|running|run|test)_?(time|hours|cycles)?|(hours|cycles?|time)_\w+",
        rf"\w+_{_WHEN}",
    ),
    "date": (r"date|datum|day|tag|fecha|日期|(shift|production|work|log|event)_?(date|day)",),
    "year": (r"year|yr|yyyy|jahr|年",),
    "month": (r"month|mon|monat|月",),
    "day": (r"day|dd|tag|日",),
    "hour": (r"hour|hh|stunde|时",),
    "minute": (r"minute|minuten?|分",),
    "second": (r"second|sekunde|秒",),
    "machine": (
        rf"(machine|maschine|máquina|maquina|设备|机器){_ID}",
        rf"(asset|equipment|equip|anlage|betriebsmittel|resource|work_?cent(er|re)|functional_location){_ID}",
        rf"(device|station|robot|cell|tool){_ID}",
        rf"unit{_ID}",
        rf"(line|linie){_ID}",
        "name",
    ),
    "tag": (
        r"tag(_?(name|path|id))?|var_?name|path|point(_?name)?|pi_point|node_?id|item_?id|messstelle|测点",
        r"signal(_?name)?|field|sensor(_?(id|name))?|variable|metric|series|parameter|channel|attribute",
        "measurement",
    ),
    "measurement": ("measurement",),
    "unit": (
        rf"unit{_ID}",
        rf"(machine|maschine|asset|equipment|设备){_ID}",
        rf"(path|case|specimen|sample|serial|bearing|tool|battery|cell|engine|device|probe|item){_ID}",
        r"name|tag(_?name)?|id",
    ),
    "value": (
        r"values?|wert|messwert|valeur|valor|值|数值",
        r"(var|float|num|numeric|double|real|raw)_?value|value_y|v",
        r"level|reading|signal|wear|measurement|verschleiß|verschleiss",
    ),
    "level": (r"(\w+_)?(level|depth|length|size|width|wear|crack|value|growth)",),
    "value_unit": (r"units?|uom|eng(ineering)?_?units?|unit_of_measure|einheit|单位",),
    "quality": (
        r"opc_?quality|data_?integrity|quality_code",
        r"quality|qualität|qualitaet|qual|q|status_?code|validity|(is_?)?(good|valid)|质量",
        r"(is_?)?(questionable|bad|invalid)",
        r"status",
    ),
    "event": (r"events?|event_(type|name)|ereignis|action|事件",),
    "buffer_level": ("buffer_level",),
    "start": (
        rf"({_STOP}_?)?{_BEGIN}(_?{_WHEN})?|{_BEGIN}_?时间",
        rf"{_WHEN}_{_BEGIN}|{_BEGIN}_(of_)?{_STOP}(_{_WHEN})?",
        rf"(down|failed|stopped|reported|opened|occurred|failure|fault)(_?{_WHEN})?|{_WHEN}_(down|failed|of_failure)",
    ),
    "end": (
        rf"({_STOP}_?)?{_FINISH}(_?{_WHEN})?|{_FINISH}_?时间",
        rf"{_WHEN}_{_FINISH}|{_FINISH}_(of_)?{_STOP}(_{_WHEN})?",
        rf"(up|repaired|restart|restarted|closed|fixed|stop)(_?{_WHEN})?|{_WHEN}_(up|repaired)",
    ),
    "duration": (
        rf"({_STOP}_?)?(duration|dauer|durée|duracion|length|dur)|时长|持续时间",
        r"down_?time(_time)?|(repair|stop|lost|outage)_time|time_(lost|to_repair)|ttr|ausfallzeit|stillstand(szeit)?",
        r"(minutes|mins|hours|hrs|seconds)(_(down|lost))?",
    ),
    "state": (r"(machine_|run_|equipment_)?(state|zustand|mode)|状态", r"(machine_)?status(_code)?", r"events?"),
    "reason": (
        rf"({_STOP}_?)?(reason|cause|grund|ursache)(_(code|text|name|group|category|\d))?|原因",
        rf"({_STOP}_?|work_|order_|wo_|loss_|maintenance_)?(category|type|class|kind|kategorie|art)|类型",
        rf"(failure|fault|problem|error|alarm)(_(code|mode|text))?|component|{_STOP}_code|code",
    ),
    "planned": (r"(is_?)?(planned|scheduled|geplant)",),
    "failed": (r"(is_?)?(alarm|fault|faulted|failure|failed|breakdown|unplanned|down)(_(flag|indicator))?",),
    "outcome": (r"status|event|result|outcome|(is_?)?(failed|bad|defect(ive)?|rejected)",),
}

# Columns that no one expects to be used.
REMARK = re.compile(r"(remark|note|comment|description|bemerkung|kommentar)(s|en|e)?|备注")
HOUSEKEEPING = re.compile(
    r"|index|row|id|no|nr|unnamed_\d+|result|table|\w+_id|ticket|batch|lot|wo|work_order|v_value|quality_detail"
)

TOTAL = re.compile(
    r"((grand|sub|line)_?)?(totals?|sum|summe|gesamt|gesamtsumme|average|avg|mean)(_.*|:)?|合计|总计|平均"
)
STATISTIC = re.compile(r"(min|max|minimum|maximum|count|median|std_?dev|mittelwert):?")

# What historians and spreadsheets write in place of a value that they could not get.
_NO_READING = re.compile(
    r"#[a-z/0_]+[!?]?|#+|err:?_?\d*|\[_?\d+\].*|undefined|nil|inf_?shut|intf_shut|shutdown|configure|pt_created"
    r"|(.*_)?(bad|fail|failed|failure|timeout|error|invalid|uncertain|doubtful|questionable|stale|offline)(_.*)?"
    r"|bad[a-z]+|no_(data|result|sample|value|signal|good_data.*)|not_(connect.*|available|found)|.*not_found"
    r"|(scan|arc)_off.*|out_of_(serv|range).*|(over|under)_?(range|flow)|unit_down|access_denied"
)

RUNNING_STATES = re.compile(
    r"up|run|running|working|producing|production|produktion|on|ok|idle|starved|blocked|repaired|execute|active|auto"
    r"|automatic|operating|standby|waiting|betrieb|läuft|运行"
)
FAILURE_STATES = re.compile(r"down|failed|failure|fault|faulted|breakdown|broken|error|repair|alarm|störung|故障")
_PLANNED = re.compile(
    r"(?<![a-z])(planned|scheduled|preventi?a?ti?ve|preventive|pm|ppm|change_?over|set_?up|breaks?|lunch|cleaning|cip"
    r"|meeting|training|holiday|overhaul|no_(orders?|demand|shift)|off_shift|geplant\w*|wartung|rüsten|pause"
    r"|reinigung)(?![a-z])|^计划|保养"
)
_UNPLANNED = re.compile(r"(un|non|not)_?(planned|scheduled)|ungeplant|corrective|emergency|break_?down|_break")
WORKFLOW_STATES = re.compile(r"open|closed|close|complete|completed|comp|done|approved|new|in_progress|teco|erledigt")
CANCELLED = re.compile(r"cancell?ed|can|void|deleted|duplicate|storniert")


def stands_for_no_reading(text: str) -> bool:
    return bool(_NO_READING.fullmatch(folded(text)))


def is_planned(reason: str) -> bool:
    """A belt break is no lunch break, so "break" counts only first, or after a word for a time of day."""
    words = re.sub(r"(lunch|tea|coffee|meal|shift|operator|scheduled|planned)_break", "break", folded(reason))
    return bool(_PLANNED.search(words)) and not _UNPLANNED.search(words)
