"""A service's settings, read from WAVEPACT_* environment variables."""

import ipaddress
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    FilePath,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from wavepact.errors import InputError, shorten


def split_address(address: str) -> tuple[str, int]:
    """Split HOST:PORT, and remove the brackets of an IPv6 host. Raises ValueError if malformed."""
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 65_536):
        raise ValueError("an address is HOST:PORT")
    return host.strip("[]"), int(port)


def is_loopback(address: str) -> bool:
    """Return whether HOST:PORT can be reached only from this machine."""
    host, _ = split_address(address)
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _checked(address: str) -> str:
    split_address(address)
    return address


Address = Annotated[str, AfterValidator(_checked)]


class ListenerSettings(BaseSettings):
    """The settings of any process that listens on a port: its address, TLS and logs."""

    model_config = SettingsConfigDict(
        env_prefix="WAVEPACT_", env_nested_delimiter="__", env_ignore_empty=True, frozen=True
    )

    listen: Address = "127.0.0.1:7400"
    tls_ca_file: FilePath | None = None
    tls_certificate_file: FilePath | None = None
    tls_key_file: FilePath | None = None
    allow_plaintext: bool = False
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @model_validator(mode="after")
    def _require_tls(self) -> Self:
        if bool(self.tls_certificate_file) != bool(self.tls_key_file):
            raise ValueError("TLS needs WAVEPACT_TLS_CERTIFICATE_FILE and WAVEPACT_TLS_KEY_FILE")
        if not (is_loopback(self.listen) or self.tls_key_file or self.allow_plaintext):
            raise ValueError(
                f"listening on {self.listen}, beyond loopback, needs TLS: set "
                "WAVEPACT_TLS_CERTIFICATE_FILE and WAVEPACT_TLS_KEY_FILE, "
                "or WAVEPACT_ALLOW_PLAINTEXT=true"
            )
        return self

    @classmethod
    def from_environment(cls) -> Self:
        """Read the WAVEPACT_* variables. Raises InputError that names each wrong or missing one."""
        try:
            return cls()
        except ValidationError as error:
            raise InputError("; ".join(map(_sentence, error.errors()))) from None
        except SettingsError as error:
            raise InputError(f"the WAVEPACT_* settings: {error}") from None


class Settings(ListenerSettings):
    """The settings of a gRPC service. The manual's page on operation describes each."""

    peers: dict[str, Address] = {}
    announced: dict[str, Address] = {}
    key_file: FilePath
    trust_file: FilePath
    curves_file: FilePath | None = None
    state_dir: Path | None = None

    database_url: SecretStr | None = None
    database_password_file: FilePath | None = None
    database_connections: PositiveInt = 10
    database_timeout_s: PositiveFloat = 60

    nats_url: SecretStr
    nats_password_file: FilePath | None = None
    stream_replicas: PositiveInt = 1
    event_retention_s: PositiveInt = 7 * 86_400

    metrics_listen: Address | None = None
    otlp_endpoint: str | None = None

    requests_per_s: PositiveFloat = 2_000
    new_tokens_per_s: PositiveFloat = 200
    burst_s: PositiveFloat = 5
    jobs_per_administration: PositiveInt = 4
    job_processes: PositiveInt = 2
    survey_threads: PositiveInt | None = None

    @property
    def public_addresses(self) -> dict[str, str]:
        """The address at which clients find each service: the announced one, or else the peer's."""
        return self.peers | self.announced


def _sentence(fault: ErrorDetails) -> str:
    """Describe a validation error by the name of its environment variable."""
    variable = f"WAVEPACT_{'__'.join(map(str, fault['loc'])).upper()}"
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "missing":
        return f"{variable} is not set"
    return f"{variable} is {shorten(fault['input'])}: {message}" if fault["loc"] else message


def read_secret(path: Path | str | None) -> str | None:
    """Return the text of a password file without surrounding space, or None without a file."""
    return Path(path).read_text().strip() if path else None
