import cv2
import numpy as np
import pytest

from uvms_vision.console.offers import Offers
from uvms_vision.detection import Candidate
from uvms_vision.detection.census import Census
from uvms_vision.detection.picture_motion import Step
from uvms_vision.detection.settings import CensusSettings
from uvms_vision.imaging.frames import Frame
from uvms_vision.mission.state import Cause, Mode

PERIOD = 10**8


def texture(seed, size):
    coarse = np.random.default_rng(seed).integers(0, 256, (size[1] // 8, size[0] // 8, 3), np.uint8)
    return cv2.resize(coarse, size, interpolation=cv2.INTER_CUBIC)


SEABED = texture(0, (1600, 240))


class Camera:
    """It slides along the seabed. Places are along the seabed too."""

    def __init__(self, add_frame):
        self.at, self.stamp_ns, self._add_frame = 0, 0, add_frame
        self.slide(0)

    def slide(self, step, frames=1):
        for _ in range(frames):
            self.at, self.stamp_ns = self.at + step, self.stamp_ns + PERIOD
            shown = self._add_frame(Frame(self.stamp_ns, SEABED[:, self.at : self.at + 320]))
        return shown

    def box(self, place, side=40):
        return place - self.at - side / 2, 120 - side / 2, side, side

    def sees(self, *places, score=0.9, side=40):
        return self.stamp_ns, [Candidate(self.box(place, side), score) for place in places]


def numbers(known):
    return [one.number for one in known.values()]


def test_a_late_detection_is_carried_to_the_newest_picture():
    census = Census()
    camera = Camera(census.add_frame)
    late = camera.sees(250)
    camera.slide(7, frames=20)
    census.add_candidates(*late)
    (one,) = census.in_view
    assert one.box == pytest.approx(camera.box(250), abs=4)


def test_a_swimmer_is_followed_across_a_still_seabed():
    census, fish = Census(), texture(1, (48, 48))
    for number in range(25):
        image = SEABED[:, :320].copy()
        image[100:148, 40 + 4 * number : 88 + 4 * number] = fish
        census.add_frame(Frame(number * PERIOD, image))
        if number % 12 == 0:
            known = census.add_candidates(number * PERIOD, [Candidate((40 + 4 * number, 100, 48, 48), 0.9)])
    assert numbers(known) == [1]


@pytest.mark.parametrize(("memory", "expected"), [(10.0, [1, 2]), (1.0, [3, 4])])
def test_animals_that_leave_the_picture_are_known_again_for_a_while(memory, expected):
    census = Census(CensusSettings(memory=memory))
    camera = Camera(census.add_frame)
    census.add_candidates(*camera.sees(60, 130))
    camera.slide(12, frames=20)
    assert not census.in_view
    camera.slide(-12, frames=20)
    assert numbers(census.add_candidates(*camera.sees(60, 130))) == expected


def test_a_weak_candidate_confirms_but_does_not_start_and_a_piece_does_neither():
    census = Census()
    camera = Camera(census.add_frame)
    census.add_candidates(*camera.sees(100, side=80))
    assert numbers(census.add_candidates(*camera.sees(100, 250, score=0.3, side=80))) == [1]
    assert numbers(census.add_candidates(*camera.sees(82, 120, side=30))) == [1]


def test_a_leap_of_half_the_picture_is_no_cut():
    census = Census()
    camera = Camera(census.add_frame)
    census.add_candidates(*camera.sees(260))
    camera.slide(160)
    (one,) = census.in_view
    assert one.box == pytest.approx(camera.box(260), abs=4)


def test_nothing_is_carried_across_a_cut_or_a_jump_back():
    census = Census()
    camera = Camera(census.add_frame)
    camera.slide(0, frames=10)
    before = camera.sees(100)
    census.add_candidates(*before)
    camera.slide(900)
    assert not census.add_candidates(*before)
    assert not census.individuals
    assert census.add_candidates(*camera.sees(1000))
    camera.stamp_ns = 0
    camera.slide(0)
    assert not census.individuals


def states(shown):
    return {one["id"]: one["state"] for one in shown}


@pytest.fixture
def offered():
    """Two candidates, of which the first has been taken as target 7."""
    offers = Offers(CensusSettings())
    camera = Camera(offers.in_frame)
    offers.add_candidates(*camera.sees())
    camera.slide(0)
    offers.add_candidates(*camera.sees(200, 280))
    offers.follow(7, camera.stamp_ns, camera.box(200))
    assert states(camera.slide(0)) == {1: "target", 2: "offered"}
    return offers, camera


@pytest.mark.parametrize("news", [(Mode.READY, Cause.HANDED_OVER), (Mode.TRACKING, Cause.DONE)])
def test_a_target_that_is_done_is_not_offered_again_while_it_stays_in_view(offered, news):
    offers, camera = offered
    offers.hear_mission(7, *news)
    offers.follow(7, camera.stamp_ns, None)
    for _ in range(15):  # Longer than the memory, and the detector misses it all the while.
        camera.slide(1, frames=10)
        offers.add_candidates(*camera.sees(280))
    offers.add_candidates(*camera.sees(200, 280))
    assert states(camera.slide(0)) == {1: "done", 2: "offered"}


def test_a_second_box_on_a_done_target_is_not_offered(offered):
    offers, camera = offered
    offers.follow(7, camera.stamp_ns, camera.box(240, side=130))
    offers.hear_mission(7, Mode.READY, Cause.HANDED_OVER)
    offers.follow(7, camera.stamp_ns, None)
    assert states(camera.slide(0)) == {1: "done"}


def test_what_the_edge_cuts_is_offered_once_it_is_seen_whole(offered):
    offers, camera = offered
    offers.add_candidates(*camera.sees(310, side=20))
    assert 3 not in states(camera.slide(10, frames=3))
    offers.add_candidates(*camera.sees(315))
    assert states(camera.slide(0))[3] == "offered"


def test_a_target_that_is_let_go_unfinished_is_offered_again(offered):
    offers, camera = offered
    offers.hear_mission(6, Mode.TRACKING, Cause.DONE)
    offers.hear_mission(7, Mode.TRACKING, Cause.DONE)
    offers.follow(7, camera.stamp_ns, None)
    assert states(camera.slide(0)) == {1: "offered", 2: "offered"}


def test_offers_end_when_the_detector_misses_them_or_falls_silent(offered):
    offers, camera = offered
    offers.follow(7, camera.stamp_ns, None)
    for _ in range(2):
        offers.add_candidates(*camera.sees(280))
    assert states(camera.slide(0)) == {2: "offered"}
    assert not camera.slide(0, frames=100)


def test_an_animal_first_seen_as_a_sliver_or_as_two_halves_is_one():
    census = Census()
    camera = Camera(census.add_frame)
    census.add_candidates(camera.stamp_ns, [Candidate((308, 100, 12, 40), 0.9)])
    camera.slide(10, frames=9)
    assert numbers(census.add_candidates(*camera.sees(343, side=70))) == [1]
    census.add_candidates(*camera.sees(150, 190))
    census.add_candidates(*camera.sees(170, side=70))
    assert len(census.individuals) == 2


def test_a_crowded_message_is_matched_in_batches(monkeypatch):
    """The console does this on the thread that sends the stop. Box by box, 200 took 0.4 s."""
    carried, carry = [], Step.carry
    monkeypatch.setattr(Step, "carry", lambda step, boxes: carried.append(len(boxes)) or carry(step, boxes))
    seabed = cv2.resize(np.random.default_rng(0).integers(0, 255, (120, 200), np.uint8), (800, 480))
    census = Census()
    for index in range(5):
        census.add_frame(Frame(10**9 + index, seabed[:, 2 * index : 2 * index + 640].copy()))
    places = [(x, y) for x in range(30, 630, 30) for y in range(20, 420, 40)]
    carried.clear()
    known = census.add_candidates(10**9, [Candidate((x, y, 18.0, 18.0), 0.9) for x, y in places])
    assert carried == [200] * 4
    assert np.abs([np.subtract(one.box, found.box) - (-8, 0, 0, 0) for found, one in known.items()]).max() < 1
