"""The checks of images and boxes that the tracker, the finder and the markers share."""

import numpy as np
import pytest

from uvms_vision.errors import InputError
from uvms_vision.imaging.checks import checked_box, checked_image


@pytest.mark.parametrize(("given", "returned"), [((), ()), ((1,), ()), ((3,), (3,)), ((4,), (3,))])
def test_an_image_comes_back_as_grey_or_bgr_without_a_copy(given, returned):
    image = np.zeros((6, 8, *given), np.uint8)
    assert checked_image(image).shape == (6, 8, *returned)
    assert np.shares_memory(checked_image(image), image)


def test_a_bad_image_is_called_by_its_name():
    with pytest.raises(InputError, match="right: expected BGR or grey of 8 bits, got uint16"):
        checked_image(np.zeros((6, 8), np.uint16), "right")


def test_a_box_is_trimmed_to_the_image():
    assert checked_box(iter([-5, 50, 20, 20]), (80, 60)) == (0, 50, 15, 10)


def test_four_digits_are_not_a_box():
    with pytest.raises(InputError, match="box: expected four finite numbers"):
        checked_box("1299", (80, 60))
