"""Signals, and the protection ratios between them, tabulated from the basis for the kernels."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats, Ints, Record, Records
from wavepact.basis import Basis
from wavepact.basis.model import is_stereo
from wavepact.basis.sections import BANDS, TelevisionSettings
from wavepact.compatibility._kernels import layout
from wavepact.errors import InputError, shorten
from wavepact.stations import StationTable, channels

_FM_TABLES = {"1": "mono_75", "2": "mono_50", "3": "stereo_50", "4": "stereo_75", "5": "stereo_50"}
_FM_SPACINGS_KHZ = np.arange(-layout.FM_REACH_KHZ, layout.FM_REACH_KHZ + 1)
_VISION_SPACINGS_KHZ = layout.VISION_STEP_KHZ * np.arange(
    -layout.VISION_REACH, layout.VISION_REACH + 1
)
_VIDEO_END_KHZ = 5_000


def signals(
    system: ArrayLike,
    frequency_khz: ArrayLike,
    offset_twelfths: ArrayLike = 0,
    precision_offset: ArrayLike = False,
) -> Records:
    """Make an array of signals: the facts on which a protection ratio depends.

    The arguments broadcast. A frequency of 0 means none.
    """
    columns = np.broadcast_arrays(system, frequency_khz, offset_twelfths, precision_offset)
    return _signals(*(column.ravel().tolist() for column in columns)).reshape(columns[0].shape)


def signals_of(table: StationTable) -> Records:
    """Return the `signals` of a table's stations, one for each row."""
    columns = (table.frequency_khz, table.offset_twelfths, table.precision_offset)
    return _signals(table.system, *(column.tolist() for column in columns))


def _signals(*columns: Sequence[object]) -> Records:
    return np.frombuffer(bytearray().join(map(_packed, *columns)), layout.SIGNAL)


@lru_cache(maxsize=65_536)
def _packed(system: str, frequency_khz: int, offset_twelfths: int, precise: bool) -> bytes:
    if system not in tuple(layout.SYSTEMS):
        raise InputError(f"the system is {shorten(system)}; accepted are 1 to 5, B, D, G, I and K")
    if not 0 <= frequency_khz < 1_000_000:
        raise InputError(f"a carrier is {frequency_khz} kHz; accepted is up to 1000 MHz")
    band = BANDS.index(channels.band_of(system, frequency_khz or None))
    values = (frequency_khz, layout.SYSTEMS.index(system), band, offset_twelfths % 12, precise)
    return np.array(values, layout.SIGNAL).tobytes()


def tabulate_ratios(model: Record, basis: Basis) -> None:
    """Fill in the ratios of a model. A spacing is the interfering minus the wanted carrier."""
    television = basis.television
    co = television.co_channel
    model["co_channel"][0] = np.transpose([co.steady_db, co.tropospheric_db])
    model["co_channel"][1] = np.transpose([co.precision_steady_db, co.precision_tropospheric_db])
    for (i, wanted), (j, interferer) in product(enumerate(channels.TELEVISION_SYSTEMS), repeat=2):
        model["tv_from_tv"][i, j] = _tv_from_tv(television, wanted, interferer)
    for i, wanted in enumerate(channels.FM_SYSTEMS):
        model["fm_from_fm"][i] = _read(
            basis.fm.ratios[_FM_TABLES[wanted]], np.arange(layout.FM_REACH_KHZ + 1)
        )
        model["fm_from_fm"][i, basis.fm.selection_khz + 1 :] = -np.inf
        model["fm_from_tv"][i] = [_fm_from_tv(basis, wanted, interferer) for interferer in "BD"]
    # No table exists for system B, which only the OIRT band reaches: FM counts as any carrier.
    model["tv_from_fm"] = [_read(television.overlapping, _FM_SPACINGS_KHZ), _d_from_fm(television)]

    fm_khz = basis.fm.selection_khz
    incoming = np.array(
        [
            [(-fm_khz, fm_khz), _span(model["fm_from_tv"], _FM_SPACINGS_KHZ)],
            [
                _span(model["tv_from_fm"], _FM_SPACINGS_KHZ),
                _span(model["tv_from_tv"], _VISION_SPACINGS_KHZ),
            ],
        ]
    )
    outgoing = -incoming.transpose(1, 0, 2)[..., ::-1]
    both = np.stack(
        [np.minimum(incoming, outgoing)[..., 0], np.maximum(incoming, outgoing)[..., 1]], -1
    )
    model["windows_khz"] = [incoming, outgoing, both]


def _read(rows: Sequence[Sequence[float]], at: Ints) -> Floats:
    """Interpolate a table's other columns linearly in its first; -inf outside its rows."""
    known, *columns = np.transpose(rows)
    return np.transpose([np.interp(at, known, column, -np.inf, -np.inf) for column in columns])


def _span(ratios: Floats, spacings_khz: Ints) -> tuple[int, int]:
    applies = np.isfinite(ratios[..., 0]).reshape(-1, len(spacings_khz)).any(axis=0)
    return spacings_khz[applies].min(initial=0), spacings_khz[applies].max(initial=0)


def _tv_from_tv(television: TelevisionSettings, wanted: str, interferer: str) -> Floats:
    spacings_khz = _VISION_SPACINGS_KHZ
    width_khz, other_width_khz = (channels.CHANNEL_WIDTH_KHZ[s] for s in (wanted, interferer))
    tropospheric = np.full(len(spacings_khz), -np.inf)
    tropospheric[(-other_width_khz <= spacings_khz) & (spacings_khz < 0)] = (
        television.lower_adjacent_db
    )
    tropospheric[(spacings_khz > 0) & (spacings_khz <= width_khz)] = television.upper_adjacent_db
    for image in television.images:
        if image.system == wanted:
            tropospheric[spacings_khz == image.channels_above * width_khz] = image.ratio_db
    ratios = np.transpose([tropospheric + television.steady_above_tropospheric_db, tropospheric])
    if width_khz == other_width_khz:
        return ratios
    # Rasters differ: a carrier inside the wanted channel governs, or else they are neighbours.
    sounds_khz = spacings_khz + channels.SOUND_ABOVE_VISION_KHZ[interferer]
    inside = np.maximum(
        _read(television.overlapping, spacings_khz),
        _read(television.overlapping, sounds_khz) - television.sound_below_vision_db,
    )
    return np.where(np.isfinite(inside), inside, ratios)


def _fm_from_tv(basis: Basis, wanted: str, interferer: str) -> Floats:
    above_vision_khz = -_FM_SPACINGS_KHZ
    # The table is for system D. Above the video band it moves with the sound carrier.
    shift_khz = channels.SOUND_ABOVE_VISION_KHZ["D"] - channels.SOUND_ABOVE_VISION_KHZ[interferer]
    at_khz = above_vision_khz + np.where(above_vision_khz > _VIDEO_END_KHZ, shift_khz, 0)
    steady = _read(basis.fm.from_television, at_khz)[:, int(is_stereo(wanted))]
    return np.transpose([steady, steady - basis.fm.from_television_tropospheric_relief_db])


def _d_from_fm(television: TelevisionSettings) -> Floats:
    channel_5_khz = channels.VISION_CARRIERS_KHZ["D"][5]
    relief = _read(television.from_fm_relief, channel_5_khz + _FM_SPACINGS_KHZ)[:, 0]
    tropospheric = np.where(np.isfinite(relief), television.from_fm_db - relief, -np.inf)
    return np.transpose([tropospheric + television.steady_above_tropospheric_db, tropospheric])
