from pathlib import Path

import pytest

import profiles
from profiles.errors import InputError
from profiles.rig import load_rig

SHIPPED = (Path(profiles.__file__).parent / "rigs/mazumder.yaml").read_text()


def test_linkage_gives_the_papers_figures():
    rig = load_rig("mazumder")
    assert rig.linkage.angle_deg(6870 / 60) == pytest.approx(41.48, abs=0.005)
    assert rig.linkage.turns(41.48) == pytest.approx(6870 / 60, rel=2e-4)
    assert rig.top_speed_deg_s == pytest.approx(50.7, abs=0.05)


def test_current_limit_keeps_within_the_push_off_spring():
    assert load_rig("mazumder").motor.current_limit_a * 306 < 1000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("top_speed_rpm", "topspeed_rpm", 'did you mean "top_speed_rpm"'),
        ("lever_mm: 70", "lever_mm: .nan", "linkage.lever_mm"),
        ("lever_mm: 70", "lever_mm: yes", "linkage.lever_mm"),
        ("lever_mm: 70", "", '"linkage.lever_mm" is missing'),
        ("lever_mm: 70", "lever_mm: 70\n  lever_mm: 7", "given twice"),
        ("[-24, 14]", "[-24, 18]", "inside drive_limits_deg"),
        ("quick_stop_rpm_s: 200000", "quick_stop_rpm_s: 10000", "would reach the hard stop"),
        ("format: 1", "format: 2", "upgrade"),
        ("name: mazumder", "name: !!python/object/apply:os.getcwd []", "line 5"),
    ],
)
def test_bad_rig_file_is_refused_with_its_cause(old, new, message):
    Path("rig.yaml").write_text(SHIPPED.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_rig("rig.yaml")


def test_rig_file_in_a_code_page_is_not_guessed_at():
    Path("rig.yaml").write_bytes(
        SHIPPED.replace("name: mazumder", "name: \u0441\u0442\u043e\u043f\u0430").encode("cp1251")
    )
    with pytest.raises(InputError, match="line 5: the text is not UTF-8"):
        load_rig("rig.yaml")
