import pandas as pd

from bestand.common import say
from bestand.files.output.writing import csv_bytes
from bestand.sections.data.chapter import chapter
from bestand.study import Chapter, Section, Study


def _files(study: Study) -> dict[str, bytes]:
    skipped = [
        (place, source.name, row, fault.column, value, fault.reason.to(study.keys.language))
        for place, source in study.sources.items()
        for fault in source.skipped
        for row, value in fault.values.items()
    ]
    columns = ["section", "file", "row", "column", "value", "reason"]
    return {"skipped-rows.csv": csv_bytes(pd.DataFrame(skipped, columns=columns))} if skipped else {}


DATA = Section(name="data", files=_files, chapters=[Chapter("data", say("Data"), chapter, lead=None)])
