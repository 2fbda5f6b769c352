"""The portal's settings, read from WAVEPACT_* environment variables."""

from wavepact_runtime.settings import Address, ListenerSettings, split_address


class PortalSettings(ListenerSettings):
    """The settings of the portal. The manual's page on the portal describes each."""

    listen: Address = "127.0.0.1:8443"
    server: Address = "127.0.0.1:7400"

    @property
    def host(self) -> str:
        """The host name or address on which the portal listens."""
        return split_address(self.listen)[0]

    @property
    def port(self) -> int:
        """The port on which the portal listens."""
        return split_address(self.listen)[1]
