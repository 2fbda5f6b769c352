"""Ground heights from SRTM and GeoTIFF files: effective heights, Δh, clearance angles, profiles."""

from wavepact.terrain.model import Terrain
from wavepact.terrain.roughness import roughness_attenuation_db

__all__ = ["Terrain", "roughness_attenuation_db"]
