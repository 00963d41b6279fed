"""Holds the nodes' decoder to a replay's on good and bad images. Prints the encodings that cv_bridge took."""

from array import array
from itertools import product
from types import SimpleNamespace

import numpy as np

from uvms_vision.errors import InputError
from uvms_vision.io.media.ros_images import ENCODINGS, decode_image
from uvms_vision.nodes.support.decoding import Decoder


def outcome(decode, message):
    try:
        image = decode(message)
    except InputError as error:
        return str(error)
    assert image.flags.writeable
    assert not np.shares_memory(image, np.frombuffer(message.data, np.uint8))
    return image.dtype, image.shape, image.tobytes()


def main():
    chance, decoder, bridged = np.random.default_rng(0), Decoder(), set()
    sizes = [(64, 48), (33, 17), (2, 3), (2, 1), (0, 0)]
    for encoding, (width, height), padding, missing, is_bigendian in product(
        ENCODINGS, sizes, (0, 5), (0, 7), (0, 1)
    ):
        step = width * ENCODINGS[encoding].channels * ENCODINGS[encoding].channel_bytes + padding
        data = array("B", chance.bytes(step * height)[missing:])
        layout = {"width": width, "height": height, "step": step, "is_bigendian": is_bigendian}
        message = SimpleNamespace(encoding=encoding, data=data, **layout)
        assert outcome(decoder.decode, message) == outcome(decode_image, message), (encoding, layout)
        if decoder.uses_bridge(message):
            bridged.add(encoding)
    print(*sorted(bridged))


if __name__ == "__main__":
    main()
