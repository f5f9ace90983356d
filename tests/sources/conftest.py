import pytest

from knapwindow.settings.input import InputSettings
from knapwindow.sources import open_file


@pytest.fixture
def source(tmp_path):
    def make(content, name="events", **settings):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return open_file(tmp_path / name, InputSettings(**settings))

    return make
