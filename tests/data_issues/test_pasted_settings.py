"""Settings that a data issue offers, pasted into a file that already has them."""

import pytest

from fleetrel.schemas.errors import SettingsError
from fleetrel.schemas.settings.loading import read_toml


@pytest.mark.parametrize(
    ("rest", "remedy"),
    [
        ('[failures.columns]\nkind = "Type"', "given twice"),
        ('columns = { kind = "Type" }', "given twice"),
        ("path = log.csv", "Text needs quotes"),
    ],
)
def test_a_setting_that_is_given_twice_is_not_blamed_on_its_quotes(tmp_path, rest, remedy):
    (path := tmp_path / "fleet.toml").write_text(f'[failures]\ncolumns = {{ cause = "Why" }}\n{rest}\n')
    with pytest.raises(SettingsError, match=remedy):
        read_toml(path)
