"""The user's librdkafka settings, and which of them must never be shown."""

import re
from pathlib import Path

from knapwindow.settings.kafka import KafkaSettings

_SENSITIVE = re.compile(r"password|passphrase|secret|token$|jaas|key\.pem|oauthbearer\.config|user\.info")
_ALIASES = {"metadata.broker.list": "bootstrap.servers"}


class Options:
    """`--kafka-config`, then `--kafka-option`, then `--kafka-secret`; a later one wins.

    Raises ValueError for a file that cannot be read. No error quotes a file's content.
    """

    def __init__(self, settings: KafkaSettings) -> None:
        given = list(_read_properties(settings.kafka_config).items()) if settings.kafka_config else []
        given += [(name, value.get_secret_value()) for name, value in settings.kafka_option.items()]
        from_files = [
            (name, _read(path, f"--kafka-secret {name}").rstrip("\r\n"))
            for name, path in settings.kafka_secret.items()
        ]
        self.values = {_ALIASES.get(name, name): value for name, value in given + from_files}
        secrets = {value for name, value in given if _SENSITIVE.search(name)}
        secrets |= {value for _, value in from_files}
        # Longest first, or a secret that contains another would be left half visible.
        self._secrets = sorted(filter(None, secrets), key=len, reverse=True)

    def scrub(self, text: str) -> str:
        """`text` without any secret. librdkafka quotes the values that it refuses."""
        for secret in self._secrets:
            text = text.replace(secret, "[hidden]")
        return text


def _read(path: Path, flag: str) -> str:
    # A secret given where its file's name belongs must not be echoed, so neither is the path.
    try:
        return path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise ValueError(f"{flag}: cannot read the file: {error.strerror}") from None
    except UnicodeDecodeError:
        raise ValueError(f"{flag}: the file is not UTF-8 text") from None


def _read_properties(path: Path) -> dict[str, str]:
    values = {}
    for number, line in enumerate(_read(path, f"--kafka-config {path}").splitlines(), 1):
        if line.strip() and not line.lstrip().startswith(("#", "!")):
            name, equals, value = line.partition("=")
            if not equals or not re.fullmatch(r"[\w.]+", name.strip()):
                raise ValueError(f"--kafka-config {path}: line {number} is not NAME=VALUE")
            values[name.strip()] = value.strip()
    return values
