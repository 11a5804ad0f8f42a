from bestand.sections.tables.inputs import read_tables
from bestand.sections.tables.keys import TableSection, TrendSection, conflicts, settings
from bestand.study import Section

TABLES = Section(
    name="tables",
    named={"trends": TrendSection, "tables": TableSection},
    conflicts=conflicts,
    settings=settings,
    read=read_tables,
)
