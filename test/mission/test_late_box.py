from benchmarks.mission_dives import late_box


def test_a_box_half_a_second_old_lands_on_the_target_only_by_its_stamp():
    assert late_box(seed=0) == [True, False]
