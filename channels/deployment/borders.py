"""The borders of cells, for a map. A line is shaped (2, 2): two points, east and north."""

import math

import numpy as np
from numpy.typing import ArrayLike

from channels.deployment.graph import Deployment
from channels.deployment.ground import Ground
from channels.linalg import Real

MARKER_STEP = 0.1
"""How far a sector's marker stands from its mast, as a share of the distance between sites."""


def site_spacing_m(ground: Ground) -> float:
    """Return the usual distance between sites, or twice the furthest user's from a lone one."""
    from scipy.spatial import KDTree

    sites = np.unique(ground.stations.points, axis=0)
    if ground.spacing_m is not None:
        return ground.spacing_m
    if len(sites) == 1:
        return 2 * max(float(ground.users.distances(ground.stations[:1]).max()), 1.0)
    return float(np.median(KDTree(sites).query(sites, 2)[0][:, 1]))


def site_borders(ground: Ground) -> Real:
    """Return the lines between sites: hexagons on a grid, and else halfway between neighbours."""
    from scipy.spatial import Voronoi

    sites = np.unique(ground.stations.points, axis=0)
    if ground.spacing_m is not None:
        corners = sites[:, None] + ground.spacing_m / math.sqrt(3) * heading(range(0, 361, 60))
        return np.stack([corners[:, :-1], corners[:, 1:]], axis=2).reshape(-1, 2, 2)
    # Four far points close the outer cells, well outside any map.
    middle, reach = sites.mean(axis=0), 100 * (np.ptp(sites, axis=0).max() + site_spacing_m(ground))
    diagram = Voronoi(np.vstack([sites - middle, reach * heading(range(0, 360, 90))]))
    inner = (diagram.ridge_points < len(sites)).all(axis=1)
    return middle + diagram.vertices[np.array(diagram.ridge_vertices)[inner]]


def sector_borders(ground: Ground) -> Real:
    """Return the lines between a grid's sectors, each from its site to the hexagon's side."""
    stations = ground.stations
    if stations.azimuths is None or ground.spacing_m is None:
        return np.empty((0, 2, 2))
    sides = heading(stations.azimuths[:, None] + np.array([-60.0, 60.0]))
    ends = stations.points[:, None] + ground.spacing_m / 2 * sides
    return np.stack(np.broadcast_arrays(stations.points[:, None], ends), axis=2).reshape(-1, 2, 2)


def sector_markers(deployment: Deployment | None) -> dict[str, tuple[float, float]]:
    """Return where to draw each sector so that it hides no other: a step along its azimuth."""
    if deployment is None or (ground := deployment.ground) is None:
        return {}
    if (azimuths := ground.stations.azimuths) is None:
        return {}
    steps = MARKER_STEP * site_spacing_m(ground) * np.nan_to_num(heading(azimuths))
    points = (ground.stations.points + steps).tolist()
    return {name: (x, y) for name, (x, y) in zip(deployment.stations, points, strict=True)}


def heading(bearings: ArrayLike) -> Real:
    """Return the (east, north) unit vectors of compass bearings."""
    return np.stack([np.sin(np.radians(bearings)), np.cos(np.radians(bearings))], axis=-1)
