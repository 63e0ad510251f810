"""A dotted key cannot make the parser fill the memory."""

import pytest

from sparsescope.daemon.toml_file import read_toml
from sparsescope.drivers import SettingError


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}", 'y = """\n"""\n{} = 1'])
@pytest.mark.parametrize("part", ["a", '"a"', " 'a.' ", "\u201ca\u201d"])
def test_a_key_of_very_many_parts_is_refused_at_once(tmp_path, form, part):
    (tmp_path / "a.toml").write_text(form.format(".".join([part] * 20_000)), "utf-8")
    with pytest.raises(SettingError, match="dotted parts"):
        read_toml(tmp_path / "a.toml")


def test_dots_in_strings_comments_and_numbers_are_no_key(tmp_path):
    dots = ".".join("abcdefghijklm")
    text = f"# {dots}\na.b = '{dots}'\nc = \"\\\"{dots}\"\nd = '''\n{dots}'''\ne = [{'1.5, ' * 20}]"
    (tmp_path / "a.toml").write_text(text)
    assert read_toml(tmp_path / "a.toml")["a"] == {"b": dots}
