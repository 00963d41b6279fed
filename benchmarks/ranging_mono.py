"""Range from one camera: real footage, warped as a flat target would look on the way from 2.4 m to 0.8 m."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import cv2
import numpy as np
from transforms3d.euler import euler2mat

from benchmarks.common import DATA, have_data, print_table
from uvms_vision.arrays import Array, Image
from uvms_vision.imaging.boxes import Box
from uvms_vision.io.media.sources import open_source
from uvms_vision.optics import Lens
from uvms_vision.pipeline import Perception, PerceptionSettings
from uvms_vision.rig import Eye, Rig

LENS = Lens(np.array([[600.0, 0, 319.5], [0, 600.0, 239.5], [0, 0, 1]]), (640, 480))
SIZE, FAR, NEAR = 0.24, 2.4, 0.8
BOX: Box = (290.0, 215.0, 60.0, 50.0)
TURNS = {"Roll, 30°": (0, 0, 0.52), "Yaw, 25°": (0, 0.44, 0), "Pitch, 25°": (0.44, 0, 0)}
_TITLE = "Range from one camera, on warped footage"
_CLIPS = ("clips/noaa_deep_coral", "clips/noaa_shrimp", "full_rate/jamstec_2K1140", "full_rate/rov_mooring")
_PICTURE_WIDTH = 1.6  # m


def approach(picture: Image, turn: Array, seed: int, frames: int = 90) -> Iterator[tuple[Image, float]]:
    """Noisy, compressed frames with the true range of `BOX`, which lies on some part of the picture."""
    rng = np.random.default_rng(seed)
    scale = _PICTURE_WIDTH / picture.shape[1]
    # Nobody boxes empty water, so take the place with the most contrast of a few.
    places, patch = rng.uniform(0.25, 0.75, (5, 2)) * picture.shape[1::-1], (round(SIZE / scale),) * 2
    middle = max(
        places, key=lambda place: cv2.getRectSubPix(picture[..., 1].copy(), patch, tuple(place)).std()
    )
    target_from_picture = np.array(
        [[scale, 0, -scale * middle[0]], [0, scale, -scale * middle[1]], [0, 0, 1]]
    )
    wander = rng.uniform(-0.12, 0.12, 2)
    doubled = np.array([[2, 0, 0.5], [0, 2, 0.5], [0, 0, 1]]) @ LENS.matrix
    for progress in np.linspace(0, 1, frames):
        place = (FAR + (NEAR - FAR) * progress) * np.append(wander * np.sin(4 * progress), 1)
        pose = np.column_stack([euler2mat(*np.multiply(turn, progress))[:, :2], place])
        large = cv2.warpPerspective(
            picture, doubled @ pose @ target_from_picture, (1280, 960), borderMode=cv2.BORDER_REFLECT
        )
        image = cv2.resize(large, LENS.size, interpolation=cv2.INTER_AREA) * (0.8 + 0.3 * progress)
        noisy = (image + rng.normal(0, 2, (480, 640, 1))).clip(0, 255).astype(np.uint8)
        jpeg = cv2.imencode(".jpg", noisy, [cv2.IMWRITE_JPEG_QUALITY, 80])[1]
        yield cv2.imdecode(jpeg, cv2.IMREAD_COLOR), float(np.linalg.norm(place))


def errors(footage: Iterator[tuple[Image, float]]) -> Array:
    """For each frame, as shares of the range: the error, its sigma, and the error by the tracker's box."""
    perception, rows = Perception(Rig({"left": Eye(LENS)}), PerceptionSettings(target_size=SIZE)), []
    perception.select(BOX)
    for count, (image, truth) in enumerate(footage):
        seen = perception.update(image, stamp=count / 15)
        found, by_box = seen.measurement, SIZE * LENS.matrix[0, 0] / seen.box[2]
        rows.append(np.array([(found.range or np.nan) - truth, found.range_sigma, by_box - truth]) / truth)
    return np.array(rows)


def pictures(data: Path, frame: int) -> Iterator[Image]:
    for clip in _CLIPS:
        yield next(islice(open_source(data / f"{clip}.mp4"), frame, None)).image
    yield cv2.imread(str(sorted((data / "stereo/reef/left").iterdir())[frame % 10]))


def main(frames: tuple[int, ...] = (41, 87)) -> None:
    if not have_data(_TITLE):
        return
    rows = []
    for index, (name, turn) in enumerate(TURNS.items()):
        runs = [
            errors(approach(picture, np.array(turn), 100 * frame + 10 * index + count))
            for frame in frames
            for count, picture in enumerate(pictures(DATA, frame))
        ]
        error, sigma, by_box = np.abs(np.vstack(runs)).T
        shares = error <= 0.03, (error <= 2 * sigma)[sigma > 0], by_box <= 0.03
        medians = np.nanmedian(error), np.median(sigma[sigma > 0])
        rows.append([name, *(f"{one:.1%}" for one in (np.mean(sigma > 0), *map(np.mean, shares), *medians))])
    header = (
        "Ranged",
        "Within 3 %",
        "Within 2 sigma",
        "By the tracker's box, within 3 %",
        "Median error",
        "Median sigma",
    )
    print_table(_TITLE, ["Turn", *header], rows)


if __name__ == "__main__":
    main()
