"""Two eyes, boards, and the simulator's panel."""

import numpy as np
import pytest
from transforms3d.euler import euler2mat

from benchmarks import markers_scenes as scenes
from benchmarks.markers_scenes import CLEAR, PANNED, SIZE, TAGS
from uvms_vision.imaging.frames import Frame
from uvms_vision.imaging.synchroniser import Capture
from uvms_vision.io import read_rig
from uvms_vision.markers import BOARD, MarkerFinder, MarkerSet, MarkerStatus
from uvms_vision.markers.marker_set import grid_layout
from uvms_vision.optics.geometry import invert_pose, make_pose, transform
from uvms_vision.rig import BODY_FROM_OPTICAL
from uvms_vision.sim.world.panel import PanelSettings
from uvms_vision.sim.world.reef import grow_reef
from uvms_vision.sim.world.renderer import Renderer
from uvms_vision.sim.world.water import Water, WaterSettings

HEAD = read_rig("paper_head")
JOINTS = np.array([-0.2, 0.08, 0.17, -0.17])
TRUTH = scenes.place(HEAD.camera("left", JOINTS), np.array([320, 240]), 0.6, 0.5, 1, 0.3)


def capture(rng, rig=HEAD, joints=JOINTS, poses=(TRUTH, TRUTH)):
    images = [
        scenes.photograph(rig.camera(eye, joints), scenes.tag(5), pose, CLEAR, rng)
        for eye, pose in zip(rig.eyes, poses, strict=True)
    ]
    return Capture(
        {eye: Frame(1, image) for eye, image in zip(rig.eyes, images, strict=True)},
        dict.fromkeys(rig.eyes, JOINTS),
    )


def test_the_covariance_covers_the_joints_and_the_index():
    rng, finder, chi_squares = np.random.default_rng(0), MarkerFinder(None, TAGS, SIZE), []
    for _ in range(25):
        real = HEAD.with_index_changed(rng.normal(0, HEAD.index_sigma))
        (marker,) = finder.find_in(capture(rng, real, rng.normal(JOINTS, HEAD.head.vector("sigma"))), HEAD)
        assert len(marker.views) == 2
        chi_squares.append(scenes.chi_square(marker, TRUTH))
    assert 3 < np.mean(chi_squares) < 8


def test_eyes_that_disagree_leave_the_pose_to_the_first():
    elsewhere = make_pose(translation=(0, 0.06, 0)) @ TRUTH
    (marker,) = MarkerFinder(None, TAGS, SIZE).find_in(
        capture(np.random.default_rng(0), poses=(TRUTH, elsewhere)), HEAD
    )
    assert max(scenes.errors(marker.pose, TRUTH)) < 1  # The other eye's is 60 mm away.


def test_an_eye_with_no_joints_or_lens_gives_only_corners():
    frames = capture(np.random.default_rng(0)).frames
    finder, blind = MarkerFinder(None, TAGS, SIZE), HEAD.with_lens("left", None)
    assert finder.find_in(Capture(frames), HEAD)[0].status == MarkerStatus.NO_JOINTS
    assert "camera_info" in finder.find_in(Capture({"left": frames["left"]}), blind)[0].reason
    (marker,) = finder.find_in(Capture(frames, dict.fromkeys(frames, JOINTS)), blind)
    assert max(scenes.errors(marker.pose, TRUTH)) < 0.3


GRID = grid_layout(2, 2, 0.06, first=10)
CORNER = {
    1: make_pose(euler2mat(0, -0.6, 1.57), (-0.04, 0, -0.02)),
    2: make_pose(euler2mat(0, 0.6, 0), (0.04, 0, -0.02)),
}


def board_shot(layout, shown):
    rng = np.random.default_rng(0)
    truth = scenes.place(PANNED, np.array([320, 240]), 0.5, 0.3, 1, 0.2)
    shades = scenes.backdrop(PANNED, rng)
    for number in shown:
        scenes.paint(shades, PANNED, scenes.tag(number), truth @ layout[number], 0.04)
    return CLEAR.spoil(shades, rng), truth


@pytest.mark.parametrize(("layout", "shown"), [(GRID, [10, 11, 12, 13]), (GRID, [13]), (CORNER, [1, 2])])
def test_a_board_has_one_pose_from_whichever_markers_show(layout, shown):
    image, truth = board_shot(layout, shown)
    markers = MarkerSet(sizes=dict.fromkeys(layout, 0.04), names={13: "valve"}, boards={"panel": layout})
    *members, board = MarkerFinder(PANNED, TAGS, SIZE, markers=markers).find(image)
    assert (board.id, board.name, [one.id for one in members]) == (BOARD, "panel", shown)
    assert max(scenes.errors(board.pose, truth)) < 0.5
    for member in members:
        assert (member.board, member.name) == ("panel", markers.name_of(member.id))
        assert scenes.chi_square(member, truth @ layout[member.id]) == pytest.approx(
            scenes.chi_square(board, truth), rel=0.05
        )


@pytest.mark.parametrize(
    "wrong",
    [
        grid_layout(2, 2, 0.08, first=10),
        {**GRID, 10: GRID[11], 11: GRID[10]},
        {**GRID, 10: make_pose(translation=(-0.05, 0.03, 0))},
    ],
)
def test_a_board_that_is_not_as_described_has_no_pose(wrong):
    image, _ = board_shot(GRID, GRID)
    found = MarkerFinder(PANNED, TAGS, 0.04, markers=MarkerSet(boards={"panel": wrong})).find(image)
    assert {marker.status for marker in found} == {MarkerStatus.POOR_FIT}


def test_the_simulators_panel_is_found_where_it_stands():
    rng, reef = np.random.default_rng(0), grow_reef(0).with_panel(PanelSettings(shown=True))
    assert grow_reef(0).with_panel(PanelSettings()).panel is None
    renderer = Renderer(reef, Water(WaterSettings(), rng), PANNED.lens, 2.0, rng)
    world_from_panel = reef.panel.world_from_panel
    world_from_rig = (
        make_pose(euler2mat(0, 0.7, 0.2), world_from_panel[:3, 3] + (-0.6, 0, 0.4)) @ BODY_FROM_OPTICAL
    )
    truth = invert_pose(world_from_rig) @ world_from_panel
    found = MarkerFinder(PANNED, markers=reef.panel.markers).find(
        renderer.render(PANNED, world_from_rig, 0.0)
    )
    assert [marker.name for marker in found] == ["marker_0", "marker_1", "marker_2", "marker_3", "panel"]
    assert max(scenes.errors(found[-1].pose, truth)) < 0.5
    seen = renderer.point_at(PANNED, world_from_rig, PANNED.project(transform(truth, np.zeros(3))))
    np.testing.assert_allclose(seen, world_from_panel[:3, 3], atol=1e-4)

    from_behind = make_pose(euler2mat(0, 0, np.pi), world_from_panel[:3, 3] + (0.6, 0, 0)) @ BODY_FROM_OPTICAL
    assert MarkerFinder(PANNED).find(renderer.render(PANNED, from_behind, 0.0)) == []
