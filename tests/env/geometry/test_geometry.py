"""Heights, planar arrays, buildings and streets, against closed forms and plain references."""

import gymnasium as gym
import numpy as np
import pytest
from scipy.constants import speed_of_light
from scipy.spatial.transform import Rotation

from bdris_env import Config
from bdris_env._geometry import Scene
from bdris_solvers import solve, upper_bound
from support import make

WAVELENGTH = speed_of_light / 3.5e9
IN_SIGHT = {"rician_factor_db": 200, "area_radius_m": 1e-3, "speed_mps": 0}


def first_problem(task="Mobile", **arguments):
    env = make(task, **arguments)
    env.reset(seed=0)
    return env.true_problem(), env._simulator.world.positions[0]


def mean_powers(task, **arguments):
    envs = gym.make_vec(f"BDRIS-{task}-v0", 500, direct_link=True, area_radius_m=1e-3, **arguments)
    envs.reset(seed=0)
    problems = [world.true_problem() for world in envs.worlds]
    return np.array([np.mean(np.abs([getattr(each, name) for each in problems]) ** 2) for name in "HEG"])


def spherical_waves(first, second, exponent):
    """The gain between each pair of points, from their exact distance."""
    distances = np.linalg.norm(first[:, None] - second, axis=2)
    return np.sqrt(1e-3 * distances**-exponent) * np.exp(-2j * np.pi * distances / WAVELENGTH)


@pytest.mark.parametrize(
    ("rows", "turn", "tilt"), [(1, 0, 0), (3, 0, 0), (2, 0, 90), (4, 37, -58), (12, 200, 20)]
)
def test_a_planar_array_has_the_phases_of_its_elements_exact_distances(rows, turn, tilt):
    station, surface, center = [-900.0, 300, 250], [40.0, 70, 600], [700.0, -500, 1.5]
    problem, users = first_problem(
        **IN_SIGHT,
        num_elements=12,
        num_antennas=3,
        direct_link=True,
        bs_position_m=station,
        surface_position_m=surface,
        area_center_m=center,
        surface_rows=rows,
        surface_orientation_deg=[turn, tilt],
    )
    upright = [[column, 0, row] for row in range(rows) for column in range(12 // rows)]
    turned = Rotation.from_euler("xz", [-tilt, turn], degrees=True).apply(np.array(upright, float))
    elements = surface + WAVELENGTH / 2 * turned
    antennas = station + WAVELENGTH / 2 * np.outer(range(3), [0, 1, 0])
    users = np.column_stack([users, np.full(4, 1.5)])
    # What is left is the curvature of the wave front.
    assert pytest.approx(spherical_waves(elements, antennas, 2), rel=0.02) == problem.E
    assert problem.H.conj() == pytest.approx(spherical_waves(elements, users, 2.2), rel=0.02)
    assert problem.G.conj() == pytest.approx(spherical_waves(antennas, users, 3.5), rel=0.02)


@pytest.mark.parametrize(
    ("surfaces", "elements", "group_size"), [(1, 8, None), (2, 8, None), (4, 8, 1), (3, 20, 4)]
)
def test_one_user_in_sight_gets_the_square_of_the_elements_of_all_surfaces(surfaces, elements, group_size):
    # Every point of this ring is 130 m from the base station, and 50 m from the user.
    angles = 2 * np.pi * np.arange(surfaces) / surfaces
    ring = np.column_stack([np.full(surfaces, 120), 50 * np.cos(angles), 60 + 50 * np.sin(angles)])
    problem, _ = first_problem(
        **IN_SIGHT,
        num_elements=elements,
        group_size=group_size,
        num_users=1,
        num_antennas=1,
        bs_position_m=[0, 0, 60],
        area_center_m=[120, 0, 60],
        surface_position_m=ring,
        surface_rows=2,
    )
    snr = 1e13 * (surfaces * elements) ** 2 * 1e-3 * 130**-2 * 1e-3 * 50**-2.2
    assert 2 ** solve(problem, "best").wsr - 1 == pytest.approx(snr, rel=1e-3)
    assert 2 ** upper_bound(problem) - 1 == pytest.approx(snr, rel=1e-3)


def test_blocked_paths_are_those_with_a_point_inside_a_building():
    rng = np.random.default_rng(0)
    corners = rng.uniform(0, 80, (6, 2))
    boxes = np.column_stack([corners, corners + rng.uniform(5, 25, (6, 2)), rng.uniform(5, 45, 6)])
    config = make("IID", buildings=boxes, surface_position_m=[-5, -5, 30], area_center_m=[50, 50, 2]).config
    scene, (starts, ends) = Scene(config), rng.uniform(0, 100, (2, 300, 2))
    blocked = scene.to_users(scene.surfaces[0], starts @ [1, 1j], (ends @ [1, 1j])[:, None]).blocked[:, 0]
    shares = np.linspace(0, 1, 3000)[:, None, None, None]
    points, heights = starts[:, None] + shares * (ends - starts)[:, None], 30 - 28 * shares[..., 0]
    inside = ((boxes[:, :2] < points) & (points < boxes[:, 2:4])).all(axis=3) & (heights < boxes[:, 4])
    assert np.array_equal(blocked, inside.any(axis=(0, 2))) and 50 < blocked.sum() < 250


@pytest.mark.parametrize("task", ["IID", "Stale"])
@pytest.mark.parametrize("rician_factor_db", [None, 13])
@pytest.mark.parametrize(
    ("buildings", "blocked"),
    [
        ([[140, 20, 160, 25, 10], [140, 30, 160, 35, 10]], [1, 0, 0]),  # two cost no more than one
        ([[70, 10, 80, 40, 10]], [0, 1, 0]),
        ([[70, -5, 80, 5, 10], [140, 50, 160, 60, 10]], [0, 0, 1]),  # the surface hangs on the second
    ],
)
def test_a_blocked_path_loses_blockage_db_once(task, rician_factor_db, buildings, blocked):
    found = mean_powers(task, rician_factor_db=rician_factor_db, buildings=buildings, blockage_db=17)
    clear = 1e-3 * np.array([50**-2.2, np.hypot(150, 50) ** -2, 150**-3.5])
    assert found == pytest.approx(clear * 10 ** (-1.7 * np.array(blocked)), rel=0.05)


def test_a_blocked_path_has_no_line_of_sight_and_one_over_the_roof_has():
    for height, rank in ((24, 1), (26, 4)):
        places = {"bs_position_m": [0, 0, 10], "surface_position_m": [150, 0, 40]}
        problem, _ = first_problem(**IN_SIGHT, **places, buildings=[[75, -5, 80, 5, height]])
        assert np.linalg.matrix_rank(problem.E, rtol=1e-6) == rank


def test_rows_and_columns_are_correlated_and_surfaces_are_not():
    envs = gym.make_vec("BDRIS-Multi-v0", 1000, num_elements=6, surface_rows=2, surface_correlation=0.7)
    envs.reset(seed=0)
    in_a_line = [0.7 ** np.abs(np.subtract.outer(range(n), range(n))) for n in (2, 3)]
    for link in envs._simulator.truth[:2]:
        found = np.corrcoef(link.swapaxes(0, 1).reshape(12, -1))
        assert np.abs(found - np.kron(np.eye(2), np.kron(*in_a_line))).max() < 0.06


@pytest.mark.parametrize("speed", [0.9, 10, 25])
def test_users_stay_on_the_streets_keep_their_speed_and_cover_them_evenly(speed):
    arguments = {"mobility": "streets", "street_spacing_m": 10, "area_radius_m": 24, "slot_ms": 1000}
    envs = gym.make_vec("BDRIS-Mobile-v0", 30, speed_mps=speed, num_elements=1, **arguments)
    envs.reset(seed=0)
    mobility = envs._simulator.world.mobility
    trails = np.array([mobility.step() - [150, 0] for _ in range(100)])
    on_a_street = np.abs(trails - 10 * np.rint(trails / 10)) < 1e-6
    assert on_a_street.any(axis=3).all() and np.abs(trails).max() < 20 + 1e-6
    if speed <= 10:  # a longer step can go around a block
        assert np.abs(np.diff(trails, axis=0)).sum(axis=3) == pytest.approx(speed)
    shares = np.bincount(np.rint(trails[on_a_street] / 10).astype(int) + 2) / on_a_street.sum()
    assert shares == pytest.approx(np.full(5, 0.2), abs=0.04)


def test_a_height_of_zero_and_a_building_out_of_the_way_change_nothing():
    flat = {"rician_factor_db": 3, "direct_link": True}
    said = {
        "bs_position_m": [0, 0, 0],
        "surface_position_m": [[150, 50, 0]],
        "buildings": [[0, 90, 9, 99, 9]],
    }
    (usual, _), (other, _) = first_problem(**flat), first_problem(**flat, **said)
    assert all(np.array_equal(getattr(usual, name), getattr(other, name)) for name in "HEG")


@pytest.mark.parametrize("task", [name for name in gym.registry if "BDRIS-" in name and "UAV" not in name])
@pytest.mark.filterwarnings("error", "ignore:.*(Tracking|Mobile)-v0 is out of date")
def test_every_task_takes_the_geometry(task):
    world = {"surface_rows": 4, "surface_orientation_deg": [20, 30], "rician_factor_db": 3}
    world |= {
        "bs_position_m": [0, 0, 25],
        "area_center_m": [150, 0, 1.5],
        "surface_position_m": [150, 50, 10],
    }
    links = []
    for buildings in ([], [[70, 10, 80, 40, 30]]):
        env = gym.make(task, **world, buildings=buildings)
        assert np.abs(env.reset(seed=0)[0]).max() < 30
        links.append(env.unwrapped.true_problem().E)
        assert np.isfinite(env.step(env.action_space.sample())[1])
    assert 5 < np.linalg.norm(links[0]) / np.linalg.norm(links[1]) < 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bs_position_m": [0, 0, 0, 0]}, r"or \(3,\) for \(x, y, height\)"),
        ({"surface_position_m": [[0, 1], [np.nan, 1]]}, "surface_position_m contains NaN"),
        ({"surface_position_m": []}, "surface_position_m must have shape"),
        ({"surface_position_m": [[0, 9], [0, 8]], "num_elements": 4096}, "4096 elements in all"),
        ({"surface_position_m": [[0, 9], [0, 8]], "sectors": "hybrid"}, "one fixed surface"),
        ({"surface_rows": 3}, "surface_rows 3 does not divide"),
        ({"surface_rows": 2, "coupling": "dipoles"}, "set dipole_rows=2"),
        ({"surface_orientation_deg": [[0, 0], [1, 1]]}, r"must be \(turn, tilt\)"),
        ({"buildings": [1, 1, 2, 2, 5]}, "a list of at most"),
        ({"buildings": [[2, 1, 1, 2, 5]]}, "x0 < x1"),
        ({"buildings": [[-1, -1, 1, 1, 5]]}, "bs_position_m .* is inside the building"),
        ({"buildings": [[1, 1, 2, 2, 5]], "channel_model": "mine:Model"}, "only the built-in channels"),
        ({"blockage_db": 10}, "blockage_db needs buildings"),
        ({"street_spacing_m": 5}, "needs mobility='streets'"),
        ({"mobility": "streets"}, "street_spacing_m to at most area_radius_m"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        make("Mobile", **arguments)


def test_an_orientation_without_a_line_of_sight_is_told_to_be_idle():
    with pytest.warns(UserWarning, match="surface_orientation_deg has no effect without a line of sight"):
        make("Mobile", surface_orientation_deg=[10, 0])


def test_a_town_of_many_districts_blocks_what_its_buildings_block_one_by_one():
    rng = np.random.default_rng(0)
    corners = rng.uniform(5, 140, (200, 2))
    town = np.hstack([corners, corners + rng.uniform(1, 3, (200, 2)), rng.uniform(1, 12, (200, 1))])
    users = rng.uniform(0, 150, (1, 300, 2)).view(complex)[..., 0]

    def blocked(buildings):
        config = Config(bs_position_m=(0, 0, 10), buildings=tuple(map(tuple, buildings)))
        return Scene(config).direct(users).blocked

    expected = np.any([blocked([building]) for building in town], axis=0)
    assert np.array_equal(blocked(town), expected)
    assert 0.2 < expected.mean() < 0.9
