"""The few words that the reader knows, and the apostrophe that keeps a label from being interpreted."""

import re

from survolike.files.table import cells


def _names(pattern: str) -> re.Pattern[str]:
    """Whole names in any letter case, perhaps followed by a unit."""
    return re.compile(rf"(?:{pattern})(?:[ _]*[(\[/].*|[ _](?:nm|cm-1|s|min|h|utc|gmt|local))?", re.I)


# Columns that label the rows although they hold numbers.
IDENTIFIER = _names(
    r"(?:sample|site|station|filter|case|row|record)[ _.]?(?:no\.?|nr|number|num|code|name|id|#)?"
    r"|(?:\w+[ _.])?id|(?-i:No|Nr)\.?|obs|index|label|name|#|unnamed: 0"
)
AXIS = _names(r"wave[ _]?(?:number|length)s?|raman[ _]?shift|lambda|λ|nm|cm-1|1/cm|m/?z|channel|time")
DAY = re.compile(r"(?!')(?:.*(?:[ _.]|(?-i:(?=[DT]))))?(?:date|datum|fecha|timestamp).*|day|time", re.I)
CLOCK = _names(r"(?:start[ _]?)?(?:time|hour|hr|zeit|uhrzeit|heure|hora)")
SPECIES = _names(r"(?:species|parameter|variable|pollutant|compound|analyte|element|component)(?:[ _]?name)?")
VALUE = _names(r"values?|conc\.?|concentration|result|(?:sample[ _])?measurement")
UNITS = _names(r"units?(?:[ _]of[ _]measure)?|einheit|unité|unidad")
UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°‰].*|[µμumnp]g\b.*[/3³].*|[µμumnpk]?(?:g|mol|m|Bq|l|L)\s?[/ .·]\s?[a-zA-Z]{1,3}[-^⁻]*[\d²³¹]?"
    r"|[\w#]{1,6}/(?:c?m|s|h|[mk]?[gl]|L|cc)\^?[\d²³]?|(?i:pp[mbt][vc]?|a\.u\.|counts?|deg\w*|years?|days?)"
    r"|[µμumnk]?g|[µμumnck]?m[23²³]?|(?:cm|Mm)-1|[hk]?Pa|mbar|m?V|m?[lL]|s|min|h|K|C|-"
)
TOTAL = _names(r"(?:grand )?(?:totals?|sum|summe|mean|average|avg|median|sd|stdev|std|min|max):?")
NOTE = re.compile(r"[#*%©]|//|```|(?:notes?|sources?)\b|\S+\s+\S+\s+\S|[^\d].*[:=]", re.I)
QUANTITY = re.compile(
    r"[<>~±$€£-]?\d[\d.,]*\s*\D[^ ]{0,7}|[<>~$€£]\s*\d[\d.,]*"
)  # a number with a unit or sign
FORMULA = re.compile(r"[=+\-@]")


def is_special(label: str) -> bool:
    """Whether a spreadsheet, or this reader, might make something else of the label wherever it stands."""
    odd_start = FORMULA.match(label) or label.lower().startswith(("#", "//", "<", "%pdf", "sep="))
    return bool(odd_start) or label != cells.tidy(label) or cells.classify(label)[0] != cells.WORD


def guarded(label: str) -> str:
    """The label marked as plain text: an apostrophe, with padding and line ends made visible."""
    if label != cells.tidy(label):
        return "'" + label.replace("\\", "\\\\").replace("\n", "\\n").replace("\xa0", "\\_") + "'"
    return "'" + label


def unguarded(cell: str) -> str:
    """The label that `guarded` made this cell from. Any other cell, such as 's-Hertogenbosch, stays."""
    if not cell.startswith("'"):
        return cell
    escapes = {"n": "\n", "_": "\xa0"}
    padded = re.sub(r"\\(.)", lambda match: escapes.get(match[1], match[1]), cell[1:-1])
    if cell.endswith("'") and padded != cells.tidy(padded):
        return padded
    rest = cell[1:]
    known = any(pattern.fullmatch(rest) for pattern in (TOTAL, UNITS, DAY, CLOCK))
    return rest if known or rest.startswith("'") or is_special(rest) else cell
