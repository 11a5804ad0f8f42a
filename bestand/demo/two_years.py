"""The demo's studies of two years in a row."""

import re
from string import Template

from bestand.demo.insurer import PERIOD_START, VALUATION_DATE
from bestand.demo.year_before import DAY_BEFORE

LAST_YEAR = str(DAY_BEFORE.year)
"""The folder of last year's study, inside the demo's."""


def with_previous(study: str) -> str:
    return study.replace(f'# previous = "../{LAST_YEAR}/results"', f'previous = "{LAST_YEAR}/results"     ')


def study_before(study: str, template: str) -> str:
    """`template` with the tables, assumptions and tariffs of `study`, on the experience up to a year earlier."""
    sections = re.findall(r"(?ms)^\[(?:tables|trends|assumptions|tariffs)\b.*?(?=^\[|\Z)", study)
    bases = re.sub(r"(?m) *#.*", "", "".join(sections)).replace(str(VALUATION_DATE), str(DAY_BEFORE))
    bases = re.sub(r"(?m)^choices = .*", rf"\g<0>\nperiod = [{PERIOD_START}, {DAY_BEFORE}]", bases)
    return Template(template).substitute(bases=re.sub(r'"([^"]+\.csv)"', r'"../\1"', bases).rstrip() + "\n")
