"""More like this, on real pictures: as they are, spoilt, of other things, and of nothing."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import cv2
import numpy as np

from benchmarks.common import DATA, have_data, print_table
from benchmarks.finding_scores import Labelled, first_and_found, hits, read_pictures
from benchmarks.tracking_clips import read_clips
from benchmarks.tracking_scores import read_footage
from uvms_vision.arrays import Image
from uvms_vision.detection import Candidate, Finder
from uvms_vision.detection.candidates import candidates_in
from uvms_vision.detection.settings import CensusSettings

SURE = CensusSettings().sure_score
_TITLE = "Finding the other starfish in real pictures"
_HEADER = "Pictures", "First", "Found", "CPU s"
_RNG = np.random.default_rng(0)


class ColourFinder:
    """The peer: a colour histogram's back-projection, with our boxes."""

    def learn(self, image: Image, box: Sequence[float]) -> None:
        x, y, width, height = map(round, box)
        inside, whole = (self._histogram(part) for part in (image[y : y + height, x : x + width], image))
        self._ratios = inside / (whole + 1)

    def find(self, image: Image) -> list[Candidate]:
        size, scale = image.shape[1::-1], (1400 / image[..., 0].size) ** 0.5
        ratios = self._ratios[tuple(np.moveaxis(image // 16, -1, 0))]
        coarse = cv2.resize(ratios, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        return candidates_in(coarse / coarse.max(), size, 0.1)

    @staticmethod
    def _histogram(image: Image) -> Image:
        return cv2.calcHist([image], [0, 1, 2], None, [16] * 3, [0, 256] * 3)


def warped(picture: Labelled, degrees: float, scale: float) -> Labelled:
    """About its middle, on a ground of its mean colour. A turned picture grows to keep its corners."""
    height, width = picture.image.shape[:2]
    warp = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, scale)
    size = np.maximum(np.abs(warp[:, :2]) @ (width, height), (width, height))
    warp[:, 2] += (size - (width, height)) / 2
    smooth = cv2.GaussianBlur(picture.image, (0, 0), 0.4 / scale)
    image = cv2.warpAffine(smooth, warp, size.astype(int), borderValue=cv2.mean(picture.image))
    centres = (picture.boxes[:, :2] + picture.boxes[:, 2:] / 2) @ warp[:, :2].T + warp[:, 2]
    sizes = np.sqrt(picture.boxes[:, 2:] ** 2 @ warp[:, :2].T ** 2)
    return Labelled(picture.name, image, np.hstack([centres - sizes / 2, sizes]))


def shaded(picture: Labelled, gain: Sequence[float], veil: Sequence[float], blur: float) -> Labelled:
    image = cv2.GaussianBlur(picture.image, (0, 0), blur * max(picture.image.shape)) * np.array(gain) + veil
    noisy = image + _RNG.normal(0, 2, image.shape)
    return Labelled(picture.name, noisy.clip(0, 255).astype(np.uint8), picture.boxes)


SPOILT: dict[str, Callable[[Labelled], Labelled]] = {
    "Turned by 140°": lambda picture: warped(picture, 140, 1.0),
    "A fifth of the light, with noise": lambda picture: shaded(picture, [0.2] * 3, [0] * 3, 1e-4),
    "Hazy: a quarter of the contrast, blurred": lambda picture: shaded(
        picture, (0.25, 0.25, 0.1), (110, 100, 40), 0.002
    ),
    "At 0.4 of the size": lambda picture: warped(picture, 0, 0.4),
}


def taught(picture: Labelled, make: Callable[[], Finder | ColourFinder] = Finder) -> Finder | ColourFinder:
    finder = make()
    finder.learn(picture.image, picture.boxes[0])
    return finder


def own_pictures(make: Callable[[], Finder | ColourFinder] = Finder) -> tuple[float, float, float]:
    """First, found, and CPU seconds a picture."""
    rows = []
    for picture in read_pictures(DATA):
        finder, start = taught(picture, make), time.process_time()
        candidates = finder.find(picture.image)
        rows.append((*first_and_found(candidates, picture), time.process_time() - start))
    return tuple(np.mean(rows, 0))


def other_things() -> Iterator[tuple[str, Labelled, Labelled]]:
    """An example, and a distant frame of the same thing. No setting was chosen on these."""
    sequences = [("Dives", one) for one in read_footage(DATA)[1::2]]
    for source in (sequences, (("Clips", clip.footage) for clip in read_clips(DATA))):
        for kind, footage in source:
            ends = [Labelled(footage.name, footage.images[at], footage.boxes[[at]]) for at in (0, -1)]
            yield from ((kind, *ends), (kind, *ends[::-1]))


def empty_pictures() -> list[Image]:
    """Seabed, litter and fish, with no starfish."""
    footage = [one for one in read_footage(DATA) if not any(word in one.name for word in ("star", "sessile"))]
    return [one.images[at] for one in footage for at in (len(one.images) // 3, -1)]


def best_false(finder: Finder, picture: Labelled) -> tuple[list[Candidate], Candidate | None]:
    """All the candidates, and the best that is on no starfish."""
    found = finder.find(picture.image)
    return found, next(
        (one for one, row in zip(found, hits(found, picture), strict=True) if not row.any()), None
    )


def more_examples(pictures: Sequence[Labelled]) -> dict[str, list[tuple[bool, float, float]]]:
    """Each aquarium picture is searched with examples from others."""
    tank = [one for one in pictures if one.name.startswith("aquarium")][1:]
    results: dict[str, list[tuple[bool, float, float]]] = defaultdict(list)

    def score(name: str, finder: Finder, picture: Labelled) -> None:
        found, false = best_false(finder, picture)
        results[name].append((*first_and_found(found, picture, 0), false.score if false else 0.0))

    for index, picture in enumerate(tank):
        lessons = [tank[(index + step) % len(tank)] for step in (3, 6, 9)]
        finder = taught(lessons[0])
        score("One", finder, picture)
        for lesson in lessons[1:]:
            finder.learn(lesson.image, lesson.boxes[0])
        score("Three", finder, picture)
        for lesson in lessons:
            if false := best_false(finder, lesson)[1]:
                finder.reject(lesson.image, false.box)
        score("Three, and the best false candidate beside each rejected", finder, picture)
    return results


def _cells(rows: Sequence[Sequence[float]]) -> list[str]:
    return [f"{value:.2f}" for value in np.mean(rows, 0)]


def headline() -> None:
    if have_data(_TITLE):
        print_table(_TITLE, _HEADER, _plain_rows())


def _plain_rows() -> list[list[str]]:
    makers = {"As they are": Finder, "The same, by a colour histogram": ColourFinder}
    return [[name, *_cells([own_pictures(make)])] for name, make in makers.items()]


def main() -> None:
    if not have_data(_TITLE):
        return
    pictures, empty = read_pictures(DATA), empty_pictures()
    rows = _plain_rows()
    finders = [taught(picture) for picture in pictures]
    for name, spoil in SPOILT.items():
        pairs = zip(finders, map(spoil, pictures), strict=True)
        rows.append([name, *_cells([first_and_found(one.find(seen.image), seen) for one, seen in pairs]), ""])
    print_table(_TITLE, _HEADER, rows)

    things: dict[str, list[bool]] = {}
    for kind, example, later in other_things():
        things.setdefault(kind, []).append(first_and_found(taught(example).find(later.image), later, 0)[0])
    rows = [[kind, f"{sum(firsts)} of {len(firsts)}"] for kind, firsts in things.items()]
    print_table("Finding fish, litter and gear again, at the other end of a recording", ["", "First"], rows)

    scores = [[one.score for one in finders[n % len(finders)].find(image)] for n, image in enumerate(empty)]
    counts = [
        [[sum(score >= least for score in picture) for picture in scores], least] for least in (0, SURE)
    ]
    rows = [[least or "Any", f"{np.mean(each):.2f}", np.count_nonzero(each)] for each, least in counts]
    title = f"False candidates in {len(empty)} pictures with no starfish"
    print_table(title, ["Score", "A picture", "Pictures with one"], rows)

    rows = [[name, *_cells(results)] for name, results in more_examples(pictures).items()]
    print_table("Examples from other pictures", ["Examples", "First", "Found", "Best false score"], rows)
