import codecs

import pytest

from knapwindow.settings.catalog import SettingsError
from knapwindow.settings.toml_file import read_toml

TEXT = '# Café news\ngroup = "zürich"\n\n[views.a]\n  window = "1h"\n'
MEANING = {"group": "zürich", "views": {"a": {"window": "1h"}}}

SAVED = {
    "utf-8": TEXT.encode(),
    "with a mark": TEXT.encode("utf-8-sig"),
    "with two marks": codecs.BOM_UTF8 + TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "windows line ends": TEXT.replace("\n", "\r\n").encode(),
    "old mac line ends": TEXT.replace("\n", "\r").encode(),
    "dos end of file": TEXT.encode() + b"\x1a",
    "indented by a web page": TEXT.replace("  ", "\u00a0\u00a0").encode(),
    "spaced by a web page": TEXT.replace(" = ", "\u00a0=\u00a0").encode(),
    "a code page in a comment only": TEXT.encode().replace("é".encode(), b"\xe9"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, form):
    (tmp_path / "k.toml").write_bytes(SAVED[form])
    assert read_toml(tmp_path / "k.toml") == MEANING


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TEXT.encode("cp1252"), "line 2.*save the file as UTF-8"),
        (b"\nwindow = 1h\n", "line 2.*needs quotes"),
        ("window = “1h”\n".encode(), "line 1.*straight quotes"),
        (b'input = "C:\\data\\x.csv"\n', "line 1.*single quotes"),
        (b"epsilon = 0,1\n", "line 1.*decimal point"),
        (b"```toml\nport = 1\n```\n", "line 1.*Remove the ```"),
        (b"window: 1h\n", "line 1.*key = value"),
        (codecs.BOM_UTF16_LE + b"a", "save it as UTF-8"),
        (b"a = " + b"[" * 5000, "nested|not valid"),
        (b"#" * (2 << 20), "too large"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_file_is_refused_with_the_cause(tmp_path, data, message):
    (tmp_path / "k.toml").write_bytes(data)
    with pytest.raises(SettingsError, match=message):
        read_toml(tmp_path / "k.toml")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(SettingsError, match=r"absent\.toml: No such file"):
        read_toml(tmp_path / "absent.toml")
