"""`uvms-vision find`: survey a recording for more like an example."""

import argparse
from contextlib import closing
from pathlib import Path

from uvms_vision.arrays import Image
from uvms_vision.cli import common
from uvms_vision.detection import Example, Finder
from uvms_vision.detection.examples import cut_example
from uvms_vision.detection.settings import SurveySettings
from uvms_vision.detection.survey import Record, Survey
from uvms_vision.errors import InputError
from uvms_vision.io import TableWriter, open_source, read_examples, read_image, read_settings, write_examples
from uvms_vision.io.bags import is_bag
from uvms_vision.io.folders import check_results
from uvms_vision.io.tables import Seconds
from uvms_vision.io.text import naming, printable, write_whole
from uvms_vision.reports.survey import survey_page

SUMMARY = "Count the animals like an example in a video, a folder of images or a bag."
TABLE, PAGE, EXAMPLES = "found.csv", "found.html", "examples.json"
COLUMNS = ("id", "first_stamp", "last_stamp", "sightings", "frame", "stamp", "x", "y", "w", "h", "score")


class _InOrder(argparse.Action):
    """A box belongs to the picture that was named before it."""

    def __call__(
        self, _: object, arguments: argparse.Namespace, value: object, flag: str | None = None
    ) -> None:
        arguments.pointed = [*arguments.pointed, (self.dest, value)]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    rules = SurveySettings().rules()
    add = parser.add_argument
    parser.set_defaults(pointed=[])
    add("source", type=Path, metavar="SOURCE", help="a video, a folder of images, or a bag's folder or file")
    add(
        "--like", type=Path, action=_InOrder, metavar="PICTURE", help="shows an example; else the first frame"
    )
    add("--box", type=common.box, action=_InOrder, metavar="x,y,w,h", help="an example; may be repeated")
    add(
        "--reject",
        type=common.box,
        action=_InOrder,
        metavar="x,y,w,h",
        help="a look-alike, not to be counted",
    )
    add("--examples", type=Path, metavar="FILE", help="those of a dive, or of an earlier survey")
    add("--out", type=Path, default=Path("found"), metavar="DIR", help=f"for {TABLE} and {PAGE} (found)")
    common.add_source_options(parser)
    add("--interval", type=common.number, metavar="SECONDS", help=rules["interval"].description)
    add("--crowd", action="store_const", const=True, help=rules["finder.crowd"].description)
    add("--model", metavar="NAME", help=rules["finder.model"].description)
    add("--settings", type=Path, metavar="YAML", help="survey settings, which the other options override")
    add("--overwrite", action="store_true", help="replace earlier results")


def run(arguments: argparse.Namespace) -> None:
    table, page, kept = (arguments.out / name for name in (TABLE, PAGE, EXAMPLES))
    check_results([table, page, kept], arguments.source, overwrite=arguments.overwrite)
    source = open_source(arguments.source, topic=arguments.topic, fps=arguments.fps)
    settings, first = _settings(arguments), next(iter(source))
    examples = [
        *(read_examples(arguments.examples) if arguments.examples else ()),
        *_pointed(arguments, first.image),
    ]
    if all(example.is_rejected for example in examples):
        raise InputError("there is no example: give --box, or --examples")
    finder = Finder(settings.finder, examples)
    write_examples(kept, finder.examples)

    survey, last_ns = Survey(finder, settings), first.stamp_ns
    try:
        with common.progress_bar(source.length, "frame") as bar:
            for number, frame in source.numbered():
                survey.add(number, frame)
                last_ns = frame.stamp_ns
                bar.update(number + 1 - bar.n)
    finally:
        _write_table(table, survey.counted)
        write_whole(page, survey_page(source.path.name, survey, finder.examples, (first.stamp_ns, last_ns)))
    counts = f"{len(survey.counted)} counted and {len(survey.doubtful)} doubtful"
    print(f"{counts} in {survey.looks} pictures. Results are in {printable(arguments.out)}")


def _settings(arguments: argparse.Namespace) -> SurveySettings:
    settings = SurveySettings()
    if arguments.source.is_dir() and not is_bag(arguments.source) and arguments.fps is None:
        # With no rate they may be photographs, each of another place.
        settings = settings.updated({"interval": 0.0, "sightings": 1})
    if arguments.settings:
        settings = read_settings(arguments.settings, settings)
    given = {"interval": arguments.interval, "finder.crowd": arguments.crowd, "finder.model": arguments.model}
    return settings.updated({name: value for name, value in given.items() if value is not None})


def _pointed(arguments: argparse.Namespace, image: Image) -> list[Example]:
    pointed, examples, subject = list(arguments.pointed), [], f"{arguments.source}: frame 0"
    flags = [flag for flag, _ in pointed]
    if flags.count("like") == 1:
        pointed.insert(0, pointed.pop(flags.index("like")))
    for (flag, value), (following, _) in zip(pointed, [*pointed[1:], ("like", None)], strict=False):
        if flag == "like" and following == "like":
            raise InputError(f"--like {printable(value)}: needs a --box after it")
        if flag == "like":
            image, subject = read_image(value), value
        else:
            with naming(subject):
                examples.append(cut_example(image, value, is_rejected=flag == "reject"))
    return examples


def _write_table(path: Path, records: list[Record]) -> None:
    with closing(TableWriter(path, COLUMNS)) as rows:
        for number, one in enumerate(records, 1):
            seen = Seconds(one.first_ns), Seconds(one.last_ns), one.sightings
            best = (
                one.frame,
                Seconds(one.stamp_ns),
                *(round(side, 1) for side in one.box),
                round(one.score, 3),
            )
            rows.write([number, *seen, *best])
