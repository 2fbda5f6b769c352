"""A synthetic later release: a copy of the source with new columns, a setting and an edition.

It is changed in the way that the manual tells a developer to.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

_CHANGES = {
    "stations/model.py": (
        '    remarks: Text = ""\n',
        '    remarks: Text = ""\n'
        '    call_sign: Text = ""\n'
        "    tilt_deg: float | None = None\n"
        "    bays: int = 4\n"
        "    clutter_m: tuple[float, ...] = ()\n",
    ),
    "basis/sections.py": (
        "    protected_rise_db: Margin\n",
        "    protected_rise_db: Margin\n    small_move_km: float = 0\n",
    ),
    "basis/default.toml": ("[procedure]\n", "[procedure]\nsmall_move_km = 1.5\n"),
    "procedure/editions.py": (
        "EDITIONS: Final = (FIRST,)",
        'NEW_FIELDS = (*FIRST_FIELDS, "call_sign", "tilt_deg", "bays", "clutter_m")\n'
        "SECOND = Edition(\n"
        "    2,\n"
        '    {**FIRST.fields, "Station": NEW_FIELDS, '
        '"Convene": (*FIRST.fields["Convene"], "edition")},\n'
        '    ("procedure.small_move_km",),\n'
        ")\n"
        "EDITIONS: Final = (FIRST, SECOND)",
    ),
}


class LaterRelease:
    def __init__(self, folder):
        for part in ("libs", "services"):
            shutil.copytree(ROOT / part, folder, dirs_exist_ok=True)
        for name, (old, new) in _CHANGES.items():
            text = (path := folder / "wavepact" / name).read_text(encoding="utf-8")
            assert text.count(old) == 1, name
            path.write_text(text.replace(old, new), encoding="utf-8")
        self.environment = {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}

    def run(self, function, *arguments):
        """Call a function of `tests.stored.in_later_release` there, with arguments as text."""
        program = f"import sys, tests.stored.in_later_release as m; m.{function}(*sys.argv[1:])"
        done = subprocess.run(
            [sys.executable, "-P", "-c", program, *map(str, arguments)],
            env=os.environ | self.environment,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
