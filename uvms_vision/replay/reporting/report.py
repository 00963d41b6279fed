"""One page that shows what happened on a dive, and how the results were made."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from datetime import datetime, timezone
from typing import Any

from uvms_vision.imaging.frames import NANOSECONDS
from uvms_vision.io.bags.layout import bag_name
from uvms_vision.io.tables import Seconds
from uvms_vision.ranging import RangeStatus
from uvms_vision.replay.frame_results import Event, EventKind, FrameResult, TargetResult
from uvms_vision.replay.job import Job
from uvms_vision.replay.recording import BaseRecording
from uvms_vision.replay.reporting.drift_report import DriftReport
from uvms_vision.replay.reporting.key_frames import KeyFrames
from uvms_vision.replay.reporting.marker_report import MarkerReport
from uvms_vision.replay.reporting.plots import Plots
from uvms_vision.replay.results import EVENTS, Status
from uvms_vision.replay.summary import Summary
from uvms_vision.reports import charts, html
from uvms_vision.reports.html import Html
from uvms_vision.reports.timeline import Timeline

MOST_EVENTS = 50

_UNFINISHED = {
    Status.RUNNING: "The replay is still running, or was killed",
    Status.STOPPED: "The replay was stopped",
    Status.FAILED: "The replay failed",
}
_CAUSES = {EventKind.MISSING: "not in the {}", EventKind.UNUSABLE: "in the {}, but unusable"}
_YEAR_2000_NS = 946_684_800 * NANOSECONDS
"""Earlier stamps count from a simulator's or a computer's start."""


class Report:
    def __init__(self, job: Job, recording: BaseRecording, tally: Summary) -> None:
        self._job, self._recording, self._summary = job, recording, tally
        timeline = Timeline(recording.periods_ns["left"] / NANOSECONDS)
        self._plots, self._markers = Plots(timeline), MarkerReport(timeline)
        self._key_frames, self._drift = KeyFrames(recording.sizes), DriftReport()
        self._events: list[Event] = []

    def add_look(self, look: FrameResult) -> None:
        if self._job.markers:
            self._markers.add_look(look)

    def add_step(self, step: TargetResult) -> None:
        self._plots.add_step(step)
        self._key_frames.add_step(step)
        self._drift.add_step(step)

    def add_event(self, event: Event) -> None:
        self._plots.add_event(event)
        self._key_frames.add_event(event)
        if not event.images and len(self._events) < MOST_EVENTS:
            self._events.append(event)

    def html(self, manifest: Mapping[str, Any]) -> Html:
        return html.page(
            f"{'Ranges in' if self._job.files else 'Replay of'} {bag_name(self._job.bag.resolve())}",
            html.tag("p", self._origin(manifest), class_="faint"),
            *_notices(manifest),
            html.tiles(_headlines(manifest["figures"])),
            html.section("Over time", self._plots.html()),
            html.section("Markers", self._markers.html()) if self._job.markers else None,
            html.section("Key frames", self._key_frames.html()),
            *self._happenings(),
            self._drift.html(),
            html.section("Dropped images", self._dropped()),
            html.section("How this was made", *self._provenance(manifest)),
            style=charts.STYLE,
        )

    def _origin(self, manifest: Mapping[str, Any]) -> str:
        first_ns = self._recording.first_ns
        when = f"stamp {Seconds(first_ns)}"
        if first_ns > _YEAR_2000_NS:
            when += (
                f" ({datetime.fromtimestamp(first_ns // NANOSECONDS, timezone.utc):%Y-%m-%d %H:%M:%S} UTC)"
            )
        return f"uvms-vision {manifest['job']['version']}. Times count from the first image, at {when}."

    def _happenings(self) -> Iterator[Html]:
        if self._events:
            rows = [
                [
                    f"{event.elapsed:.2f}",
                    event.frame,
                    event.kind.value.replace("_", " "),
                    event.eye,
                    event.detail,
                ]
                for event in self._events
            ]
            more = html.tag("p", f"These are the first; {EVENTS} has them all.", class_="faint")
            table = html.table(["Time, s", "Frame", "Event", "Eye", "Detail"], rows)
            yield html.section("Events", table, more if len(rows) == MOST_EVENTS else None)
        unranged = [
            [status.name.lower().replace("_", " "), count, self._summary.reasons[status]]
            for status, count in self._summary.statuses.most_common()
            if status != RangeStatus.OK
        ]
        if unranged:
            yield html.section(
                "Frames with no range", html.table(["Status", "Frames", "First reason"], unranged)
            )

    def _dropped(self) -> Html:
        source, dropped = "files" if self._job.files else "bag", sorted(self._summary.dropped.items())
        rows = [[eye, _CAUSES[kind].format(source), count] for (eye, kind), count in dropped]
        return html.table(["Eye", "Cause", "Images"], rows) if rows else html.tag("p", "None.")

    def _provenance(self, manifest: Mapping[str, Any]) -> Iterator[Html]:
        job, recording = manifest["job"], self._recording
        facts = [
            ["Source" if self._job.files else "Bag", manifest["bag"]],
            ["Software", f"uvms-vision {job['version']}"],
            *([name, version] for name, version in manifest["libraries"].items()),
            ["Target", _target(self._job)],
            *(["Calibration", note] for note in manifest.get("notes", ())),
            *([f"Mask, {eye}", f"SHA-256 {digest}"] for eye, digest in job["masks"].items()),
        ]
        yield html.table([], facts)
        topics = [[role, name, recording.counts[role]] for role, name in recording.topics.items()]
        yield html.table(
            ["Input", *(("File", "Frames") if self._job.files else ("Topic", "Messages"))], topics
        )
        header = ["Setting", "Value", "Default", "Unit", "Meaning"]
        rows = [
            [name, value, rule.default, rule.unit, rule.description]
            for name, value, rule in self._job.every_setting()
        ]
        changed = [row for row in rows if row[1] != row[2]]
        yield html.table(header, changed) if changed else html.tag("p", "Every setting is at its default.")
        yield html.folded("All settings", html.table(header, rows))
        for key, title in (("rig", "The rig"), ("markers", "The marker set")):
            if job[key]:
                yield html.folded(title, html.table([], _flattened(job[key])))


def _notices(manifest: Mapping[str, Any]) -> Iterator[Html]:
    if unfinished := _UNFINISHED.get(Status(manifest["status"])):
        cause = f": {manifest['error']}" if manifest["error"] else ""
        yield html.notice(f"{unfinished}{cause}. This shows the frames so far.", "bad")
    yield from map(html.notice, manifest["warnings"])


def _headlines(figures: Mapping[str, Any]) -> dict[str, str]:
    headlines = {f"{figures['frames']} frames": f"{figures['seconds']:.1f} s"}
    if with_target := figures["frames"] - figures["idle"]:
        # Rounded down, so that 100 % means every frame.
        headlines["tracked, once selected"] = f"{100 * figures['tracking'] // with_target} %"
        headlines["losses"] = str(figures["losses"])
    if figures["ranged"]:
        span = "{min_range:.2f} to {max_range:.2f} m".format(**figures)
        headlines[f"range, on {figures['ranged']} frames"] = span
        headlines["mean standard deviation"] = f"{100 * figures['mean_relative_sigma']:.2f} %"
    if figures["rms_relative_error"] is not None:
        headlines["RMS error from the truth"] = f"{100 * figures['rms_relative_error']:.2f} %"
    return {**headlines, "dropped images": str(figures["dropped_images"])}


def _target(job: Job) -> str:
    if job.box is None:
        return "the recorded selections"
    return f"--box {','.join(f'{value:g}' for value in job.box)} --at {job.at:.15g} --eye {job.eye}"


def _flattened(value: Any, name: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for key, part in value.items():
            yield from _flattened(part, f"{name}.{key}".lstrip("."))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from _flattened(dict(enumerate(value)), name)
    else:
        yield name, json.dumps(value)
