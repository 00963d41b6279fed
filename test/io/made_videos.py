"""Videos for tests, written by PyAV. A frame's brightness tells its number."""

from fractions import Fraction

import av
import numpy as np

STEP = 5
_TEXTURE = np.random.default_rng(0).integers(0, 16, (48, 64, 1), np.uint8).repeat(3, axis=2)
_DARKENING = 2.0  # by the way through YUV
_QUIET = {"libx265": {"x265-params": "log-level=none"}}


def numbers(frames):
    return [round((frame.image.mean() - _TEXTURE.mean() + _DARKENING) / STEP) for frame in frames]


def write_video(path, codec="libx264", rate=30, count=30, **extra):
    """`times` are in seconds, `change` may alter or drop each packet, and `sound` is its length."""
    times, change, sound = extra.get("times"), extra.get("change"), extra.get("sound")
    with av.open(str(path), "w", options=extra.get("container", {})) as container:
        options = {
            "g": "10",
            "qmax": "4",
            "threads": "1",
            **_QUIET.get(codec, {}),
            **extra.get("options", {}),
        }
        stream = container.add_stream(codec, rate=rate, options=options)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 64, 48, "yuvj420p" if codec == "mjpeg" else "yuv420p"
        if "aspect" in extra:
            stream.codec_context.sample_aspect_ratio = extra["aspect"]
        if times is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        audio = container.add_stream("flac", rate=8000, layout="mono") if sound else None
        packets = []
        for number in range(count):
            image = extra["images"][number] if "images" in extra else _TEXTURE + STEP * number
            frame = av.VideoFrame.from_ndarray(image, format="bgr24")
            if times is not None:
                frame.pts, frame.time_base = round(1000 * times[number]), Fraction(1, 1000)
            packets += stream.encode(frame)
        for number, packet in enumerate([*packets, *stream.encode()]):
            if (changed := change(number, packet) if change else packet) is not None:
                container.mux(changed)
        if audio:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000 * sound), np.int16), "s16", "mono")
            silence.sample_rate, silence.pts = 8000, 0
            container.mux([*audio.encode(silence), *audio.encode()])
    return path


def spoil(path, *places):
    """Zeros take the place of these packets in the file."""
    with av.open(str(path)) as container:
        packets = [(packet.pos, bytes(packet)) for packet in container.demux()]
    data = bytearray(path.read_bytes())
    for position, content in (packets[place] for place in places):
        start = data.index(content, position)
        data[start : start + len(content)] = bytes(len(content))
    path.write_bytes(data)
    return path
