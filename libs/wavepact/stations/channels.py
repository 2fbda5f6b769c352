"""The broadcasting systems, and the carriers on which each may be assigned."""

from typing import Final

FM_SYSTEMS: Final = ("1", "2", "3", "4", "5")
TELEVISION_SYSTEMS: Final = ("B", "D", "G", "I", "K")

FM_BAND_KHZ: Final = range(87_500, 108_001, 100)
OIRT_BAND_KHZ: Final = range(65_900, 74_001, 30)

_UHF_KHZ = {n: 471_250 + 8_000 * (n - 21) for n in range(21, 70)}

VISION_CARRIERS_KHZ: Final[dict[str, dict[int, int]]] = {
    "B": {2: 48_250, 3: 55_250, 4: 62_250} | {n: 175_250 + 7_000 * (n - 5) for n in range(5, 13)},
    "D": {1: 49_750, 2: 59_250, 3: 77_250, 4: 85_250, 5: 93_250}
    | {n: 175_250 + 8_000 * (n - 6) for n in range(6, 13)},
    "G": _UHF_KHZ,
    "I": _UHF_KHZ,
    "K": _UHF_KHZ,
}
"""For each television system, the nominal vision carrier of each channel number."""
SOUND_ABOVE_VISION_KHZ: Final = {"B": 5_500, "G": 5_500, "I": 6_000, "D": 6_500, "K": 6_500}
CHANNEL_WIDTH_KHZ: Final = {"B": 7_000, "D": 8_000, "G": 8_000, "I": 8_000, "K": 8_000}

_CHANNELS = {
    system: {carrier_khz: channel for channel, carrier_khz in carriers.items()}
    for system, carriers in VISION_CARRIERS_KHZ.items()
}


def channel_of(system: str, frequency_khz: int) -> int | None:
    """Return the television channel with this vision carrier, or None if the system has none."""
    return _CHANNELS.get(system, {}).get(frequency_khz)


def check_carrier(system: str, frequency_khz: int) -> None:
    """Check that a system can use a frequency. Raises ValueError, which says what is accepted."""
    if system in FM_SYSTEMS:
        if not (87_500 <= frequency_khz <= 108_000 or 65_900 <= frequency_khz <= 74_000):
            raise ValueError("FM is accepted at 87.5 to 108 MHz and at 65.9 to 74 MHz")
    elif frequency_khz not in _CHANNELS[system]:
        numbers = VISION_CARRIERS_KHZ[system]
        raise ValueError(
            f"system {system} is accepted on the vision carriers of channels "
            f"{min(numbers)} to {max(numbers)}"
        )


def centre_above_carrier_khz(system: str) -> int:
    """Return how far a channel's centre lies above its carrier: 0 for FM.

    A vision carrier lies 1.25 MHz above the channel's lower edge.
    """
    return CHANNEL_WIDTH_KHZ[system] // 2 - 1_250 if system in TELEVISION_SYSTEMS else 0


def band_of(system: str, frequency_khz: int | None) -> str:
    """Return a carrier's band: `FM`, `OIRT`, or a television band from `I` to `V`.

    Without a frequency, it is the system's usual band.
    """
    if system in FM_SYSTEMS:
        return "OIRT" if frequency_khz and frequency_khz <= OIRT_BAND_KHZ[-1] else "FM"
    if frequency_khz is None:
        return "III" if system in "BD" else "IV"
    edges_khz = (("I", 68_000), ("II", 108_000), ("III", 300_000), ("IV", 582_000))
    return next((band for band, top_khz in edges_khz if frequency_khz < top_khz), "V")


def raster_khz(system: str, frequency_khz: int | None) -> tuple[int, ...]:
    """List the carriers to which a station can move and keep its transmitter.

    They are those of its own band. Bands IV and V count as one.
    """
    band = band_of(system, frequency_khz)
    if system in FM_SYSTEMS:
        return tuple(OIRT_BAND_KHZ if band == "OIRT" else FM_BAND_KHZ)
    carriers_khz = VISION_CARRIERS_KHZ[system].values()
    return tuple(f for f in carriers_khz if band in ("IV", "V") or band_of(system, f) == band)
