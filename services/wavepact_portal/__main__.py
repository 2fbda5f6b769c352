"""The entry point of the portal: `python -m wavepact_portal`."""

import sys

import uvicorn

from wavepact.errors import WavepactError
from wavepact_client import Platform
from wavepact_portal.app import make_app
from wavepact_portal.settings import PortalSettings

_DEADLINE_S = 20.0


def main() -> None:
    """Serve the portal with the settings in the environment, until it is stopped."""
    settings = PortalSettings.from_environment()
    with Platform(
        settings.server, ca_file=settings.tls_ca_file, deadline_s=_DEADLINE_S
    ) as platform:
        uvicorn.run(
            make_app(platform),
            host=settings.host,
            port=settings.port,
            ssl_certfile=settings.tls_certificate_file,
            ssl_keyfile=settings.tls_key_file,
            log_level=settings.log_level.lower(),
            access_log=False,  # the URL of a reading pass holds its token
            server_header=False,
            timeout_graceful_shutdown=3,
        )


if __name__ == "__main__":
    try:
        main()
    except WavepactError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
