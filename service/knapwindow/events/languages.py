"""Some news APIs name a language in English. Filters go by its tag."""

_NAMES = """ar:arabic bg:bulgarian bn:bengali ca:catalan cs:czech da:danish de:german el:greek en:english
es:spanish et:estonian fa:persian fi:finnish fr:french he:hebrew hi:hindi hr:croatian hu:hungarian
id:indonesian it:italian ja:japanese ko:korean lt:lithuanian lv:latvian ms:malay nl:dutch no:norwegian
pl:polish pt:portuguese ro:romanian ru:russian sk:slovak sl:slovenian sq:albanian sr:serbian sv:swedish
sw:swahili ta:tamil th:thai tr:turkish uk:ukrainian ur:urdu vi:vietnamese zh:chinese"""
_TAGS = {pair[3:]: pair[:2] for pair in _NAMES.split()}


def language_tag(language: str | None) -> str | None:
    return _TAGS.get(language.lower(), language) if language else None
