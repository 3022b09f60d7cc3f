"""The user's settings. `setting_rules` has their names, defaults and limits."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Beside the settings file.
CERTIFICATE_NAME = "lanefix-caster.der"  # the root that `caster_tls = on` trusts
GRID_NAME = "lanefix-geoid.bin"  # the grid that `geoid = auto` prefers
ANTENNAS_NAME = "lanefix-antennas.bin"  # the table in which `rover_antenna` and the base's are looked up
USER_NAME = "lanefix_user.py"  # the user's own module


def is_secret(name: str) -> bool:
    """Whether a setting's value must never be shown or recorded."""
    return name.endswith("password")


class Settings:
    """Checked settings. `settings[name]` is the parsed value: lengths in 0.1 mm, `date` as a GPS week or -1."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Restore the defaults."""
        from lanefix_rover.app.setting_rules import ROVER_ROWS, TABLE, parse

        self.changed: dict[str, str] = {}  # as typed, for those that differ from their defaults
        self._values = {row[0]: parse(row, row[1]) for row in TABLE[:ROVER_ROWS]}

    def __getitem__(self, name: str) -> "Any":
        try:
            return self._values[name]
        except KeyError:  # one of a base's or a vehicle's, which take no heap until they are used
            self.set(name, self.shown(name))
            return self._values[name]

    def chosen(self, name: str) -> "Any":
        """A setting's value, or None if it has its default. It never loads the rules."""
        return self._values[name] if name in self.changed else None

    def set(self, name: str, text: str) -> None:
        """Change one setting. A ValueError says what is expected, and never repeats the value."""
        from lanefix_rover.app.setting_rules import parse, row_of

        row = row_of(name)
        text = text.strip()
        if len(text) >= 2 and text[0] == text[-1] == '"':
            text = text[1:-1]
        self._values[name] = parse(row, text)
        self.changed[name] = text
        if text == row[1]:
            del self.changed[name]

    def shown(self, name: str) -> str:
        """A setting as text, with a password hidden."""
        from lanefix_rover.app.setting_rules import row_of

        text = self.changed.get(name, row_of(name)[1])
        return "(hidden)" if text and is_secret(name) else text

    def public(self) -> dict[str, str]:
        """Every setting but the passwords, as text."""
        return {name: self.shown(name) for name in self._values if not is_secret(name)}

    def engine_options(self) -> "dict[str, Any]":
        """The settings that concern the engine, under the names that `Options` gives them."""
        options = {name: self[name] for name in ("systems", "elevation_mask_deg", "cn0_mask_dbhz", "max_age_s")}
        options["base_ecef_01mm"], options["week_hint"] = self["base_position"], self["date"]
        return options
