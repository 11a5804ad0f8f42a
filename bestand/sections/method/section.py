from bestand.common import say
from bestand.sections.method.chapter import chapter
from bestand.study import Chapter, Section

METHOD = Section(name="method", chapters=[Chapter("method", say("Method and audit trail"), chapter, lead=None)])
